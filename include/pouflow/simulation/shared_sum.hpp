#pragma once

// Forwarding header: a released path.
#include "pouflow/parallel/distributed_fmm.hpp"
