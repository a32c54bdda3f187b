#pragma once

// Forwarding header: a released path.
#include "pouflow/discretization/discretization.hpp"
#include "pouflow/simulation/setup.hpp"
#include "pouflow/stokes/regularized_stokeslet.hpp"
