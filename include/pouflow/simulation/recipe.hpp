#pragma once

// Forwarding header: a released path.
#include "pouflow/discretization/scheme_parameters.hpp"
#include "pouflow/simulation/setup.hpp"
#include "pouflow/stokes/regularized_stokeslet.hpp"
