# Enables CUDA if there is an nvcc.
include(CheckLanguage)
check_language(CUDA)
if(NOT CMAKE_CUDA_COMPILER)
  return()
endif()

if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  set(CMAKE_CUDA_ARCHITECTURES 75) # with its PTX, which newer devices compile on loading
endif()
enable_language(CUDA)
if(CMAKE_CUDA_COMPILER_VERSION VERSION_LESS 12)
  message(STATUS "This nvcc is older than CUDA 12 and lacks C++20, so there is no CUDA backend")
  return()
endif()
set(pouflow_has_nvcc TRUE)
