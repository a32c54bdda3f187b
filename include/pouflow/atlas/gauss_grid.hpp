#pragma once

// Forwarding header: a released path.
#include "pouflow/surface/gauss_grid.hpp"
