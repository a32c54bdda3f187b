#pragma once

// Forwarding header: a released path.
#include "pouflow/simulation/setup.hpp"
#include "pouflow/solver/double_layer_block.hpp"
#include "pouflow/stokes/regularized_stokeslet.hpp"
