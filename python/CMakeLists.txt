# The compiled part of the Python package. pip builds this, as pyproject.toml says.
cmake_minimum_required(VERSION 3.21)
project(pouflow_python LANGUAGES CXX)
set(root ${PROJECT_SOURCE_DIR}/..)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
include(${root}/cmake/compile_time.cmake)
include(${root}/cmake/nvcc_flags.cmake)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)
find_package(OpenMP COMPONENTS CXX)
if(NOT OpenMP_CXX_FOUND)
  message(WARNING "OpenMP was not found, so pouflow will compute on one thread")
endif()

# Eigen, xsimd and Assimp come from the build's own Python packages, or else from the system.
# Each is first sought in those alone, since CMAKE_PREFIX_PATH would come before any hints.
execute_process(
  COMMAND ${Python_EXECUTABLE} -c "import sys; print(*sys.path, sep=';', end='')"
  OUTPUT_VARIABLE packages COMMAND_ERROR_IS_FATAL ANY)
list(TRANSFORM packages APPEND /cmeel.prefix OUTPUT_VARIABLE cmeel_prefixes)
find_path(POUFLOW_EIGEN_DIR Eigen/Core NO_CACHE NO_DEFAULT_PATH
  PATHS ${cmeel_prefixes} PATH_SUFFIXES include/eigen3)
find_path(POUFLOW_EIGEN_DIR Eigen/Core NO_CACHE REQUIRED PATH_SUFFIXES eigen3)
find_path(POUFLOW_XSIMD_DIR xsimd/xsimd.hpp NO_CACHE NO_DEFAULT_PATH
  PATHS ${packages} PATH_SUFFIXES pythran)
find_path(POUFLOW_XSIMD_DIR xsimd/xsimd.hpp NO_CACHE REQUIRED)
find_package(assimp CONFIG QUIET NO_DEFAULT_PATH PATHS ${cmeel_prefixes})
find_package(assimp CONFIG REQUIRED)
message(STATUS "Eigen is in ${POUFLOW_EIGEN_DIR}, xsimd in ${POUFLOW_XSIMD_DIR}, and Assimp in ${assimp_DIR}")
# Once installed, cmeel-assimp lies beside the package.
if(APPLE)
  set(CMAKE_INSTALL_RPATH @loader_path/../cmeel.prefix/lib)
else()
  set(CMAKE_INSTALL_RPATH $ORIGIN/../cmeel.prefix/lib $ORIGIN/../cmeel.prefix/lib64)
endif()

set(all_sets generic)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  list(APPEND all_sets avx2 avx512)
endif()
set(POUFLOW_INSTRUCTION_SETS "${all_sets}" CACHE STRING "Any of generic, avx2 and avx512")
# Just the features that core/processor.cpp asks for.
set(flags_generic "")
set(flags_avx2 -mavx2 -mfma -mbmi -mbmi2)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512bw -mavx512cd -mavx512dq -mavx512vl)

add_library(headers INTERFACE)
target_include_directories(headers INTERFACE ${root}/include ${root}/apps/devices)
target_include_directories(headers SYSTEM INTERFACE ${POUFLOW_EIGEN_DIR} ${POUFLOW_XSIMD_DIR})
target_compile_definitions(headers INTERFACE POUFLOW_COMPILED NDEBUG EIGEN_MPL2_ONLY)
target_compile_options(headers INTERFACE $<$<COMPILE_LANGUAGE:CXX>:-fno-finite-math-only>)
if(OpenMP_CXX_FOUND)
  target_link_libraries(headers INTERFACE OpenMP::OpenMP_CXX)
endif()
option(POUFLOW_WERROR "Treat warnings as errors" OFF)
if(POUFLOW_WERROR)
  target_compile_options(headers INTERFACE
    "$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wpedantic;-Wshadow;-Werror>")
endif()

option(POUFLOW_DEVICES "Build the CUDA backend, if the toolkit is found" ON)
if(POUFLOW_DEVICES)
  include(${root}/cmake/cuda.cmake)
endif()
if(pouflow_has_nvcc)
  find_package(CUDAToolkit REQUIRED)
  # One library serves all instruction sets: it has only the device and its kernels, whose arguments
  # hold no vectors of the host.
  add_library(cuda_backend MODULE core/cuda_library.cu)
  target_link_libraries(cuda_backend PRIVATE headers CUDA::cufft)
  target_link_options(cuda_backend PRIVATE LINKER:--no-undefined)
  set(host_flags ${OpenMP_CXX_FLAGS} -fvisibility=hidden)
  list(TRANSFORM host_flags PREPEND -Xcompiler=)
  target_compile_options(cuda_backend PRIVATE ${pouflow_nvcc_flags} ${host_flags})
  set_target_properties(cuda_backend PROPERTIES
    CUDA_RUNTIME_LIBRARY Shared
    INSTALL_RPATH ${CUDAToolkit_LIBRARY_DIR})
  install(TARGETS cuda_backend LIBRARY DESTINATION pouflow)
endif()

# Each instruction set gets a whole module, since code for two vector widths cannot be linked.
file(GLOB numerics ${root}/cmake/compiled/*.cpp)
foreach(name IN LISTS POUFLOW_INSTRUCTION_SETS)
  if(NOT name IN_LIST all_sets)
    message(FATAL_ERROR "POUFLOW_INSTRUCTION_SETS has ${name}, but can have only: ${all_sets}")
  endif()
  add_library(numerics_${name} OBJECT ${numerics})
  target_link_libraries(numerics_${name} PUBLIC headers)
  target_compile_options(numerics_${name} PUBLIC ${flags_${name}} PRIVATE -O3 -ffunction-sections)
  # As one unit they compile in two thirds of the time.
  set_target_properties(numerics_${name} PROPERTIES UNITY_BUILD ON)

  # The linker keeps the first copy of each inline function, so the optimised ones go first.
  nanobind_add_module(_core_${name} STABLE_ABI NOMINSIZE NB_SUPPRESS_WARNINGS core/module.cpp)
  target_link_libraries(_core_${name} PRIVATE headers assimp::assimp ${CMAKE_DL_LIBS})
  target_link_options(_core_${name} PRIVATE $<TARGET_OBJECTS:numerics_${name}>)
  add_dependencies(_core_${name} numerics_${name})
  set_property(TARGET _core_${name} PROPERTY LINK_DEPENDS $<TARGET_OBJECTS:numerics_${name}>)
  target_compile_options(_core_${name} PRIVATE ${flags_${name}} -O1)
  target_compile_definitions(_core_${name} PRIVATE
    POUFLOW_MODULE=_core_${name} POUFLOW_CUDA_LIBRARY="libcuda_backend.so")
  install(TARGETS _core_${name} LIBRARY DESTINATION pouflow)
endforeach()

nanobind_add_module(_processor STABLE_ABI NB_SUPPRESS_WARNINGS core/processor.cpp)
install(TARGETS _processor LIBRARY DESTINATION pouflow)
install(FILES ${root}/examples/cases/shear.toml DESTINATION pouflow RENAME demo.toml)
