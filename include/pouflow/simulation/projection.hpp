#pragma once

// Forwarding header: a released path.
#include "pouflow/simulation/setup.hpp"
#include "pouflow/stokes/regularized_stokeslet.hpp"
#include "pouflow/surface/closest_point.hpp"
