find_package(Catch2 QUIET)
if(NOT TARGET Catch2::Catch2WithMain)
  message(STATUS "Catch2 was not found, so the tests are not built")
  return()
endif()

include_directories(.)
set(suites
  unit/support unit/surface unit/backend unit/layer unit/time unit/distributed_fmm unit/simulation
  physics/physics physics/suspension unit/edge_case checkpoints/checkpoint unit/run unit/method unit/mesh
  physics/real_cell physics/experiment physics/accuracy physics/self_check physics/duct physics/periodic
  unit/packing unit/progress)
if(TARGET pouflow_thrust)
  list(APPEND suites unit/device)
endif()
list(TRANSFORM suites APPEND _test.cpp OUTPUT_VARIABLE sources)
list(TRANSFORM suites REPLACE .*/ "")
add_executable(unit_tests ${sources})
target_link_libraries(unit_tests PRIVATE pouflow_program pouflow_devices Catch2::Catch2WithMain)
target_compile_definitions(unit_tests PRIVATE POUFLOW_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
target_compile_options(unit_tests PRIVATE $<$<CONFIG:Release>:-O1>)
# The suites share most of their headers, so two large units compile far faster than many.
set_target_properties(unit_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 11)

foreach(suite ${suites})
  add_test(NAME ${suite} COMMAND unit_tests --filenames-as-tags "[#${suite}_test]~[reference]")
  # Two threads even on a busy machine; asleep while they wait, since tests run side by side.
  set_tests_properties(${suite} PROPERTIES
    ENVIRONMENT "OMP_NUM_THREADS=2;OMP_DYNAMIC=false;OMP_WAIT_POLICY=passive")
endforeach()
add_test(NAME reference COMMAND unit_tests "[reference]")
set_tests_properties(reference PROPERTIES COST 100)

add_executable(mock_cuda_test unit/mock_cuda_test.cpp)
target_link_libraries(mock_cuda_test PRIVATE pouflow_program)
target_include_directories(mock_cuda_test PRIVATE gpu/stand_in ../apps/devices)
target_compile_definitions(mock_cuda_test PRIVATE POUFLOW_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
target_compile_options(mock_cuda_test PRIVATE -O1)
add_test(NAME mock_cuda COMMAND mock_cuda_test)

if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  foreach(architecture x86-64 haswell)
    add_executable(check_${architecture} unit/instruction_set_check.cpp)
    target_link_libraries(check_${architecture} PRIVATE pouflow::pouflow pouflow_warnings)
    target_compile_options(check_${architecture} PRIVATE -O1 -march=${architecture})
    add_test(NAME cpu_${architecture} COMMAND check_${architecture})
  endforeach()
endif()

# The Python tests use these.
if(MPI_CXX_FOUND)
  add_executable(distribute_test runner/distribute_test.cpp)
  target_link_libraries(distribute_test PRIVATE pouflow_program pouflow_devices MPI::MPI_CXX)
  target_compile_options(distribute_test PRIVATE -O0)
  add_library(single_threaded_mpi MODULE runner/single_threaded_mpi.cpp)
  target_link_libraries(single_threaded_mpi PRIVATE pouflow_warnings MPI::MPI_CXX)
endif()
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  add_library(file_spy MODULE runner/file_spy.cpp)
  target_link_libraries(file_spy PRIVATE pouflow_warnings ${CMAKE_DL_LIBS})
  target_compile_features(file_spy PRIVATE cxx_std_20)
endif()

add_subdirectory(released)
