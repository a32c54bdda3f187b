# Outside this project, link pouflow::compiled or pouflow::native in place of pouflow_program.
find_package(CLI11 REQUIRED)

foreach(name shear poiseuille relaxation own_law own_charts own_solver)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE pouflow_program CLI11::CLI11)
  # As for pouflow-run. At -O0 a run takes a quarter longer, though the numerics are in the library.
  target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()
