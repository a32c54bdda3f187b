#pragma once

// Forwarding header: a released path.
#include "pouflow/solver/krylov.hpp"
