#pragma once

// The entry points of the heavy code: the pair sums, the fast sums and the simulation engine.
// They are inline, unless POUFLOW_COMPILED is defined, as the CMake target pouflow::compiled does.
// Then the public headers only declare them, and the files in cmake/compiled/ define each once.
#ifdef POUFLOW_COMPILED
#define POUFLOW_ENTRY
#else
#define POUFLOW_ENTRY inline
#endif

// nvcc's pass for the device also gets only the declarations. It needs no host code, and refuses
// the pair formulas once they are instantiated for the CPU's vectors.
#if defined(POUFLOW_COMPILED) || defined(__CUDA_ARCH__)
#define POUFLOW_DECLARES_ENTRIES 1
#else
#define POUFLOW_DECLARES_ENTRIES 0
#endif
