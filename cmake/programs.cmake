# What the project's own programs share.
add_library(pouflow_warnings INTERFACE)
target_compile_options(pouflow_warnings INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wpedantic;-Wshadow;$<$<BOOL:${POUFLOW_WERROR}>:-Werror>>"
  "$<$<AND:$<COMPILE_LANGUAGE:CUDA>,$<BOOL:${POUFLOW_WERROR}>>:--Werror=all-warnings>")
target_link_libraries(pouflow_objects PRIVATE pouflow_warnings)

add_library(pouflow_program INTERFACE)
target_link_libraries(pouflow_program INTERFACE pouflow::compiled pouflow_warnings)
