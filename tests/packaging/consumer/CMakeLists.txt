# A user's project. The test copies it out of the checkout, with the README's program as main.cpp.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

if(POUFLOW_URL)
  include(FetchContent)
  FetchContent_Declare(pouflow GIT_REPOSITORY ${POUFLOW_URL} GIT_TAG main)
  FetchContent_MakeAvailable(pouflow)
else()
  find_package(pouflow 0.1 REQUIRED)
endif()

add_executable(main main.cpp)
target_link_libraries(main PRIVATE pouflow::native)

# A static library in between, as larger projects have.
add_library(solvers STATIC assemblies.cpp)
target_link_libraries(solvers PRIVATE pouflow::compiled)
file(WRITE ${PROJECT_BINARY_DIR}/empty.cpp "")
add_executable(assemblies ${PROJECT_BINARY_DIR}/empty.cpp)
target_link_libraries(assemblies PRIVATE solvers)

add_executable(portable portable.cpp)
target_link_libraries(portable PRIVATE pouflow::pouflow)
