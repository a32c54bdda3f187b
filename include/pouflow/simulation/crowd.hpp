#pragma once

// Forwarding header: a released path.
#include "pouflow/simulation/setup.hpp"
#include "pouflow/solver/capsule_set.hpp"
#include "pouflow/stokes/regularized_stokeslet.hpp"
