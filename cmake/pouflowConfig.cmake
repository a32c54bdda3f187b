include(CMakeFindDependencyMacro)
find_dependency(Eigen3 NO_MODULE)
find_dependency(xsimd)

if(NOT TARGET pouflow::pouflow)
  include(${CMAKE_CURRENT_LIST_DIR}/pouflowTargets.cmake)
  get_target_property(pouflow_xsimd_headers xsimd INTERFACE_INCLUDE_DIRECTORIES)
  set_property(TARGET pouflow::pouflow APPEND PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${pouflow_xsimd_headers})
  # Whether there is OpenMP depends on the user's compiler, not on the one that installed this.
  find_package(OpenMP QUIET COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    set_property(TARGET pouflow::pouflow APPEND PROPERTY INTERFACE_LINK_LIBRARIES OpenMP::OpenMP_CXX)
  endif()
endif()
