find_package(benchmark REQUIRED)

add_library(pouflow_test_support INTERFACE)
target_include_directories(pouflow_test_support INTERFACE ${PROJECT_SOURCE_DIR}/tests)
target_compile_definitions(pouflow_test_support INTERFACE POUFLOW_TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data")

# What they time is in pouflow::compiled, so they only need to compile quickly.
add_executable(speed micro/kernel.cpp micro/capsule.cpp micro/scaling.cpp micro/devices.cpp micro/ducts.cpp
  micro/periodic.cpp)
target_link_libraries(speed PRIVATE pouflow_program pouflow_devices pouflow_test_support benchmark::benchmark_main)
set_target_properties(speed PROPERTIES UNITY_BUILD ON)
target_compile_options(speed PRIVATE -O2)

add_executable(validate validation/validate.cpp)
target_link_libraries(validate PRIVATE pouflow_program pouflow_test_support)
target_compile_options(validate PRIVATE -O1)

add_executable(timed_run end_to_end/timed_run.cpp)
target_link_libraries(timed_run PRIVATE pouflow_program pouflow_test_support)
target_compile_options(timed_run PRIVATE -O1)

if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  add_executable(speed_avx2 EXCLUDE_FROM_ALL micro/kernel.cpp)
  target_link_libraries(speed_avx2 PRIVATE pouflow::pouflow pouflow_warnings pouflow_test_support benchmark::benchmark_main)
  target_compile_options(speed_avx2 PRIVATE -march=haswell)
endif()
