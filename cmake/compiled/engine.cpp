#include "pouflow/simulation/engine.hpp"

#include "pouflow/stokes/quadrature/off_surface.hpp"
