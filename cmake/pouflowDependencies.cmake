# Completes the targets with what depends on the user's machine and compiler. The build and the
# installed package both include this, after finding Eigen and xsimd.

# The version files of Eigen and xsimd refuse a newer major version, so the check is ours.
function(pouflow_check_versions result)
  set(${result} "" PARENT_SCOPE)
  foreach(need "Eigen3;3.4;eigen" "xsimd;7.5;xsimd")
    list(POP_FRONT need package least name)
    if(${package}_VERSION AND ${package}_VERSION VERSION_LESS least)
      string(CONCAT problem
        "pouflow needs ${package} ${least} or later, but found ${${package}_VERSION} in "
        "${${package}_DIR}. Get a newer one, as with `conda install -c conda-forge ${name}` or "
        "`brew install ${name}`, and set CMAKE_PREFIX_PATH to where it is.")
      set(${result} "${problem}" PARENT_SCOPE)
    endif()
  endforeach()
endfunction()

# The flag that builds for a processor, such as native or x86-64-v3.
function(pouflow_target_processor target processor)
  set(flag -mcpu=${processor})
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86|AMD64|amd64" OR processor MATCHES "^armv")
    set(flag -march=${processor})
  endif()
  target_compile_options(${target} INTERFACE
    $<BUILD_INTERFACE:$<$<COMPILE_LANG_AND_ID:CXX,GNU,Clang,AppleClang,IntelLLVM>:${flag}>>
    $<BUILD_INTERFACE:$<$<COMPILE_LANG_AND_ID:CUDA,NVIDIA>:-Xcompiler=${flag}>>)
endfunction()

function(pouflow_complete_targets plain native cuda)
  # Only its headers: on Debian 12 the target xsimd asks for a library xtl that does not exist.
  get_target_property(xsimd_headers xsimd INTERFACE_INCLUDE_DIRECTORIES)
  target_include_directories(${plain} SYSTEM INTERFACE "$<BUILD_INTERFACE:${xsimd_headers}>")
  # A run prints its progress from a thread, which before glibc 2.34 needs this even without OpenMP.
  target_link_options(${plain} INTERFACE
    "$<BUILD_INTERFACE:$<$<LINK_LANG_AND_ID:CXX,GNU,Clang,IntelLLVM>:-pthread>>")
  if(OpenMP_CXX_FOUND)
    target_link_libraries(${plain} INTERFACE $<BUILD_INTERFACE:OpenMP::OpenMP_CXX>)
    target_compile_options(${cuda} INTERFACE
      "$<BUILD_INTERFACE:$<$<COMPILE_LANG_AND_ID:CUDA,NVIDIA>:-Xcompiler=${OpenMP_CXX_FLAGS}>>")
  endif()
  # cuFFT comes with every CUDA toolkit. Its target also lets a program find it when it starts.
  find_package(CUDAToolkit QUIET)
  set(cufft "$<IF:$<TARGET_EXISTS:CUDA::cufft>,CUDA::cufft,cufft>")
  target_link_libraries(${cuda} INTERFACE "$<BUILD_INTERFACE:$<LINK_ONLY:${cufft}>>")
  pouflow_target_processor(${native} native)
endfunction()
