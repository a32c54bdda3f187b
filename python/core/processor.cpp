// Built for any processor, so that it can tell which of the other modules will run.
#include <nanobind/nanobind.h>

NB_MODULE(_processor, m) {
  m.def("instruction_sets", [] {
    nanobind::list names;
    names.append("generic");
#ifdef __x86_64__
    // These also ask whether the system saves the wide registers.
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2")) {
      names.append("avx2");
      if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
          __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512dq") &&
          __builtin_cpu_supports("avx512vl"))
        names.append("avx512");
    }
#endif
    return names;
  });
}
