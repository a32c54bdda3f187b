#pragma once

// Forwarding header: a released path.
#include "pouflow/surface/mesh/fit.hpp"
