#include "pouflow/simulation/engine.hpp"

#include "pouflow/stokes/off_surface.hpp"
