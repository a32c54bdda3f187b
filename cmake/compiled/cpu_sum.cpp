#include "pouflow/stokes/backends/cpu_sum.hpp"
