#pragma once

// Forwarding header: a released path.
#include "pouflow/simulation/setup.hpp"
#include "pouflow/solver/flow_solution.hpp"
#include "pouflow/stokes/regularized_stokeslet.hpp"
