#include "pouflow/stokes/backends/cpu_layers.hpp"
