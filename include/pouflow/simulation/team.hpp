#pragma once

// Forwarding header: a released path.
#include "pouflow/parallel/communicator.hpp"
#include "pouflow/stokes/pair_sum.hpp"
