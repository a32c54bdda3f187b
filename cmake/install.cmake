include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/pouflow)
install(DIRECTORY include/pouflow TYPE INCLUDE)
install(TARGETS pouflow pouflow_native pouflow_cuda EXPORT pouflowTargets)
install(EXPORT pouflowTargets NAMESPACE pouflow:: DESTINATION ${package_dir})
write_basic_package_version_file(pouflowConfigVersion.cmake
  COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES cmake/pouflowConfig.cmake cmake/pouflowDependencies.cmake cmake/pouflowCompiled.cmake
  ${PROJECT_BINARY_DIR}/pouflowConfigVersion.cmake
  DESTINATION ${package_dir})
install(DIRECTORY cmake/compiled DESTINATION ${package_dir})
install(FILES LICENSE TYPE DOC)
