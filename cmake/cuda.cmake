# Looks for nvcc, and gives the target pouflow_nvcc with the flags that our headers need under it.
include(CheckLanguage)
check_language(CUDA)
if(NOT CMAKE_CUDA_COMPILER)
  return()
endif()

if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES)
  set(CMAKE_CUDA_ARCHITECTURES 75) # with its PTX, which newer devices compile on loading
endif()
enable_language(CUDA)

add_library(pouflow_nvcc INTERFACE)
target_compile_options(pouflow_nvcc INTERFACE
  "$<$<COMPILE_LANGUAGE:CUDA>:-std=c++20;--expt-relaxed-constexpr;-diag-suppress=20012;-diag-error=20011,20014>"
  "$<$<AND:$<COMPILE_LANGUAGE:CUDA>,$<BOOL:${OpenMP_CXX_FOUND}>>:-Xcompiler=${OpenMP_CXX_FLAGS}>")
