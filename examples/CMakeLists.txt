# Outside this project, link pouflow::compiled or pouflow::native in place of pouflow_program.
find_package(CLI11 REQUIRED)

foreach(name shear poiseuille relaxation own_law own_charts own_solver)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE pouflow_program CLI11::CLI11)
  # The numerics are in the library, so these only need to compile quickly.
  target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O0>)
endforeach()
