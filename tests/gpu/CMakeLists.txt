# The programs of scripts/gpu. They need no package but Eigen and xsimd.
foreach(name check_kernels check_runs)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE pouflow_program pouflow_cuda_sum)
  target_compile_definitions(${name} PRIVATE POUFLOW_TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data")
  # What it times is in the libraries, so it only needs to compile quickly.
  target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()

add_executable(on_device ${PROJECT_SOURCE_DIR}/examples/on_device.cu)
target_link_libraries(on_device PRIVATE pouflow_program pouflow::cuda)

add_custom_target(gpu_check)
add_dependencies(gpu_check check_kernels check_runs on_device)
