#include "devices.hpp"
#include "pouflow/stokes/backends/thrust.hpp"

pouflow::detail::Summation pouflow::detail::thrust_summation() { return Thrust{}; }
