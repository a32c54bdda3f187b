#pragma once

// Forwarding header: a released path.
#include "pouflow/atlas/upsampling.hpp"
