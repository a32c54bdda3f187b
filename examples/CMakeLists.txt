# Outside this project, link pouflow::compiled or pouflow::native in place of pouflow_program.
find_package(CLI11 REQUIRED)

foreach(name shear poiseuille relaxation own_law own_charts own_solver)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE pouflow_program CLI11::CLI11)
  # The numerics are in the library, so these only need to compile quickly.
  target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O0>)
endforeach()

if(pouflow_has_nvcc)
  add_executable(on_device on_device.cu)
  target_link_libraries(on_device PRIVATE pouflow_program pouflow::cuda)
  target_compile_options(on_device PRIVATE -Xcompiler=-O0)
endif()
