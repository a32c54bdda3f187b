#pragma once

#include "pouflow/support/eigen.hpp"

// Files that are built for different vector widths cannot share a program: Eigen frees in one what
// it allocated differently in the other, and inline functions of one name get different layouts.
// Each symbol below is thread-local or not, according to one such setting. An ELF linker refuses to
// join the two kinds, and its message shows the symbol's name. No code reads them.
#if defined(__ELF__) && !defined(__CUDA_ARCH__)

extern "C" {

[[gnu::weak]]
#ifdef __AVX__
thread_local
#endif
    char pouflow_needs_the_same_march_flag_in_all_files_but_only_some_have_avx;

[[gnu::weak]]
#ifdef __AVX512F__
thread_local
#endif
    char pouflow_needs_the_same_march_flag_in_all_files_but_only_some_have_avx512;

[[gnu::weak]]
#if EIGEN_DEFAULT_ALIGN_BYTES == 0 || EIGEN_MALLOC_ALREADY_ALIGNED
thread_local
#endif
    char pouflow_needs_the_same_march_sanitizer_and_eigen_alignment_flags_in_all_files;
}

#endif
