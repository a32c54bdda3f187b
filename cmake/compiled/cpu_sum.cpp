#include "pouflow/stokes/backends/automatic_layers.hpp"
#include "pouflow/stokes/backends/cpu_layers.hpp"
