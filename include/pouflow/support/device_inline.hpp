#pragma once

// POUFLOW_SHARED marks a function that both the host and a device may call. POUFLOW_INLINE does
// too, and has it inlined.

#define POUFLOW_HOST_INLINE [[gnu::always_inline]] inline
#ifdef __CUDACC__
#define POUFLOW_INLINE __host__ __device__ __forceinline__
#define POUFLOW_SHARED __host__ __device__
#define POUFLOW_UNROLL
#else
#define POUFLOW_SHARED
#define POUFLOW_INLINE POUFLOW_HOST_INLINE
#define POUFLOW_UNROLL _Pragma("GCC unroll 32")
#endif
