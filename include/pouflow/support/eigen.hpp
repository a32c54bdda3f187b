#pragma once

// Eigen's core. Other modules of Eigen must be included after this header.

// GCC 12 warns falsely inside its own AVX-512 intrinsics (its bug 105593, and with Eigen).
#if defined(__AVX512F__) && __GNUC__ == 12 && !defined(__clang__) && !defined(__CUDACC__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Warray-bounds"
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif

#include <Eigen/Core>
