#pragma once

// Forwarding header: a released path.
#include "pouflow/surface/mesh/cube_mesh.hpp"
