#pragma once

// POUFLOW_SHARED marks a function that both the host and a device may call. POUFLOW_INLINE does
// too, and has it inlined. POUFLOW_ALSO_FOR_HOST_TYPES goes before such a template if the host also
// gives it types that a device could not use.

#define POUFLOW_HOST_INLINE [[gnu::always_inline]] inline
#ifdef __CUDACC__
#define POUFLOW_INLINE __host__ __device__ __forceinline__
#define POUFLOW_SHARED __host__ __device__
#define POUFLOW_ALSO_FOR_HOST_TYPES _Pragma("nv_exec_check_disable")
#define POUFLOW_UNROLL
#else
#define POUFLOW_ALSO_FOR_HOST_TYPES
#define POUFLOW_SHARED
#define POUFLOW_INLINE POUFLOW_HOST_INLINE
#define POUFLOW_UNROLL _Pragma("GCC unroll 32")
#endif
