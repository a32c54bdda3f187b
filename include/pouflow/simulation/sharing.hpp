#pragma once

// Forwarding header: a released path.
#include "pouflow/parallel/partitioning.hpp"
#include "pouflow/simulation/setup.hpp"
#include "pouflow/stokes/pair_sum.hpp"
