# GCC spends up to a third of its time on Eigen in collecting garbage. With memory to spare, each of
# its processes may grow to a third of one core's share before it collects.
cmake_host_system_information(RESULT megabytes QUERY TOTAL_PHYSICAL_MEMORY)
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
# A container may have less than its host.
foreach(file /sys/fs/cgroup/memory.max /sys/fs/cgroup/memory/memory.limit_in_bytes)
  if(EXISTS ${file})
    file(STRINGS ${file} limit REGEX "^[0-9]+$")
    if(limit AND limit LESS "${megabytes}000000")
      math(EXPR megabytes "${limit} / 1048576")
    endif()
  endif()
endforeach()
math(EXPR kilobytes "${megabytes} / ${cores} / 3 * 1024")
if(kilobytes GREATER 500000)
  add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:--param=ggc-min-heapsize=${kilobytes}>)
endif()
