#pragma once

// Forwarding header: a released path.
#include "pouflow/stokes/fmm/locally_essential_tree.hpp"
