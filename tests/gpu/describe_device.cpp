// Prints the GPU that the check will use, or why there is none. scripts/gpu compiles this first,
// to learn the architecture to build for.
#include <cuda_runtime.h>

#include <cstdio>

int main() {
  cudaDeviceProp device{};
  int driver = 0;
  cudaError_t status = cudaGetDeviceProperties(&device, 0);
  if (status == cudaSuccess) status = cudaDriverGetVersion(&driver);
  if (status != cudaSuccess) {
    std::printf("none (%s)\n", cudaGetErrorString(status));
    return 77;
  }
  std::printf("%s, driver for CUDA %d.%d, sm_%d%d\n", device.name, driver / 1000,
              driver % 1000 / 10, device.major, device.minor);
  return 0;
}
