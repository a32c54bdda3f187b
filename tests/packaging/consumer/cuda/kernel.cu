#include <pouflow/stokes/kernels/arithmetic.hpp>

double on_the_host_alone(double x);

template <std::floating_point Real>
POUFLOW_INLINE Real anywhere(Real x) {
#ifdef CALL_THE_HOST
  return on_the_host_alone(x);  // nvcc by itself only warns, and leaves the call out
#else
  return pouflow::detail::OneLane<Real>::rough_rsqrt(x);
#endif
}

__global__ void kernel(double* x) { *x = anywhere(*x); }
