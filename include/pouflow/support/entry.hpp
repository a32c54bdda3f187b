#pragma once

// Four functions hold nearly all the compile time: cpu_sum, fast_sum, shared_sum and make_model.
// With POUFLOW_PREBUILT the headers only declare them, and src/ compiles each once. That serves the
// project's own programs; users need no macro and no library.
#ifdef POUFLOW_PREBUILT
#define POUFLOW_ENTRY
#else
#define POUFLOW_ENTRY inline
#endif
