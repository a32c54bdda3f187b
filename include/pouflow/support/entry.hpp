#pragma once

// The entry points of the heavy code: the pair sums, the fast sums and the simulation engine.
// They are inline, unless POUFLOW_COMPILED is defined, as the CMake target pouflow::compiled does.
// Then the public headers only declare them, and the files in cmake/compiled/ define each once.
#ifdef POUFLOW_COMPILED
#define POUFLOW_ENTRY
#else
#define POUFLOW_ENTRY inline
#endif
