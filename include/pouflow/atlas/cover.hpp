#pragma once

// Forwarding header: a released path.
#include "pouflow/atlas/chart_grids.hpp"
