# Configuring this project copies Eigen and xsimd into the folder PACK, as a prefix that CMake can
# search on any machine. The packages' own CMake files are not copied: they hold this machine's paths.
cmake_minimum_required(VERSION 3.21)
project(gpu_pack LANGUAGES CXX)

find_package(Eigen3 REQUIRED NO_MODULE)
find_package(xsimd REQUIRED)
include(../pouflowDependencies.cmake)
pouflow_check_versions(problem)
if(problem)
  message(FATAL_ERROR "${problem}")
endif()

# The further arguments name the package's folders of headers.
function(pack package target)
  get_target_property(places ${target} INTERFACE_INCLUDE_DIRECTORIES)
  foreach(folder ${ARGN})
    find_file(${folder}_headers ${folder} PATHS ${places} NO_DEFAULT_PATH REQUIRED)
    file(COPY ${${folder}_headers}/ DESTINATION ${PACK}/include/${folder} NO_SOURCE_PERMISSIONS)
  endforeach()
  file(CONFIGURE OUTPUT ${PACK}/share/${package}/${package}Config.cmake @ONLY CONTENT [[
if(NOT TARGET @target@)
  add_library(@target@ INTERFACE IMPORTED)
  get_filename_component(packed_headers "${CMAKE_CURRENT_LIST_DIR}/../../include" ABSOLUTE)
  set_target_properties(@target@ PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${packed_headers}")
endif()
]])
endfunction()

file(REMOVE_RECURSE ${PACK})
pack(Eigen3 Eigen3::Eigen Eigen unsupported)
pack(xsimd xsimd xsimd)
