# A user's CUDA project.
cmake_minimum_required(VERSION 3.21)
set(CMAKE_CUDA_ARCHITECTURES 75)
project(cuda_consumer LANGUAGES CXX CUDA)
find_package(pouflow REQUIRED)

foreach(name right wrong)
  add_library(${name} OBJECT kernel.cu)
  target_link_libraries(${name} PRIVATE pouflow::cuda)
endforeach()
target_compile_definitions(wrong PRIVATE CALL_THE_HOST)

add_executable(simulation simulation.cu)
target_link_libraries(simulation PRIVATE pouflow::cuda)
