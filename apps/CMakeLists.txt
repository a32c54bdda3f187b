find_package(tomlplusplus REQUIRED)
find_package(CLI11 REQUIRED)
find_package(assimp QUIET)

add_executable(pouflow-run pouflow_run.cpp)
target_link_libraries(pouflow-run PRIVATE
  pouflow_program pouflow_devices tomlplusplus::tomlplusplus CLI11::CLI11)
# Its own work is reading and writing, which is not worth the time of a full optimisation.
target_compile_options(pouflow-run PRIVATE $<$<CONFIG:Release>:-O1>)
if(assimp_FOUND)
  target_link_libraries(pouflow-run PRIVATE assimp::assimp)
  target_compile_definitions(pouflow-run PRIVATE POUFLOW_HAS_ASSIMP)
else()
  message(STATUS "Assimp was not found, so pouflow-run will not read meshes")
endif()
if(MPI_CXX_FOUND)
  target_link_libraries(pouflow-run PRIVATE MPI::MPI_CXX)
  target_compile_definitions(pouflow-run PRIVATE POUFLOW_HAS_MPI)
endif()

if(POUFLOW_INSTALL)
  install(TARGETS pouflow-run)
endif()
