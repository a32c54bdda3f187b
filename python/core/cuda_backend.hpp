#pragma once

#include <dlfcn.h>

#include <filesystem>

#include "devices.hpp"

namespace pouflow::python {

/// Loads the library of cuda_library.cu, which lies beside the module. The module does not link it,
/// so that it works also where CUDA's libraries are missing.
inline detail::DeviceBackend cuda_backend() {
  Dl_info module{};
  dladdr(reinterpret_cast<void*>(&cuda_backend), &module);
  const auto path = std::filesystem::path(module.dli_fname).replace_filename(POUFLOW_CUDA_LIBRARY);
  detail::require(std::filesystem::exists(path),
                  "this build has no cuda backend: install pouflow again from its source, with "
                  "nvcc on the PATH");
  void* const library = dlopen(path.c_str(), RTLD_NOW);
  if (library == nullptr)
    throw InputError(detail::text("the cuda backend could not be loaded: ", dlerror()));
  detail::DeviceBackend backend;
  reinterpret_cast<void (*)(detail::DeviceBackend&)>(dlsym(library, "pouflow_cuda_backend"))(
      backend);
  return backend;
}

}  // namespace pouflow::python
