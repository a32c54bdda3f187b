#pragma once

// Forwarding header: a released path.
#include "pouflow/discretization/surface_state.hpp"
#include "pouflow/simulation/setup.hpp"
#include "pouflow/stokes/regularized_stokeslet.hpp"
