# What the project's own programs share; see include/pouflow/support/entry.hpp.

add_library(pouflow_warnings INTERFACE)
target_compile_options(pouflow_warnings INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wpedantic;-Wshadow;$<$<BOOL:${POUFLOW_WERROR}>:-Werror>>"
  "$<$<AND:$<COMPILE_LANGUAGE:CUDA>,$<BOOL:${POUFLOW_WERROR}>>:--Werror=all-warnings>")

add_library(pouflow_tuned INTERFACE)
target_link_libraries(pouflow_tuned INTERFACE pouflow::pouflow)
if(POUFLOW_ARCH)
  pouflow_target_processor(pouflow_tuned ${POUFLOW_ARCH})
endif()

add_library(pouflow_objects OBJECT EXCLUDE_FROM_ALL engine.cpp fast_sum.cpp cpu_sum.cpp)
target_link_libraries(pouflow_objects PRIVATE pouflow_tuned pouflow_warnings)
target_compile_definitions(pouflow_objects PRIVATE POUFLOW_PREBUILT)

add_library(pouflow_prebuilt INTERFACE)
add_dependencies(pouflow_prebuilt pouflow_objects)
target_link_libraries(pouflow_prebuilt INTERFACE pouflow_tuned pouflow_warnings)
target_compile_definitions(pouflow_prebuilt INTERFACE POUFLOW_PREBUILT)
# The linker keeps the first copy of an inline function. As options these objects come first, so
# that a program with less optimisation does not slow the numerics down.
target_link_options(pouflow_prebuilt INTERFACE $<TARGET_OBJECTS:pouflow_objects>)
set_property(TARGET pouflow_prebuilt PROPERTY INTERFACE_LINK_DEPENDS $<TARGET_OBJECTS:pouflow_objects>)

add_library(pouflow_devices INTERFACE)
target_include_directories(pouflow_devices INTERFACE .)
if(NOT POUFLOW_DEVICES)
  return()
endif()

find_package(CUDAToolkit QUIET)

find_path(POUFLOW_THRUST_DIR thrust/device_vector.h HINTS ${CUDAToolkit_INCLUDE_DIRS} PATH_SUFFIXES cccl)
if(POUFLOW_THRUST_DIR AND OpenMP_CXX_FOUND)
  add_library(pouflow_thrust_omp INTERFACE)
  target_include_directories(pouflow_thrust_omp SYSTEM INTERFACE ${POUFLOW_THRUST_DIR})
  target_compile_definitions(pouflow_thrust_omp INTERFACE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_OMP)
  add_library(pouflow_thrust STATIC EXCLUDE_FROM_ALL thrust_sum.cpp)
  target_link_libraries(pouflow_thrust PRIVATE pouflow_tuned pouflow_warnings pouflow_thrust_omp)
  target_link_libraries(pouflow_devices INTERFACE pouflow_thrust)
  target_compile_definitions(pouflow_devices INTERFACE POUFLOW_HAS_THRUST)
endif()

if(pouflow_has_nvcc)
  add_library(pouflow_cuda_sum STATIC EXCLUDE_FROM_ALL cuda_sum.cu)
  target_link_libraries(pouflow_cuda_sum PRIVATE pouflow_tuned pouflow_warnings pouflow::cuda)
  target_link_libraries(pouflow_devices INTERFACE pouflow_cuda_sum)
  target_compile_definitions(pouflow_devices INTERFACE POUFLOW_HAS_CUDA)
endif()
