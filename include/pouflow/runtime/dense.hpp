#pragma once

#include "pouflow/support/arrays.hpp"
#include "pouflow/support/entry.hpp"

// Declares the functions of dense_algebra.hpp, which are slow to compile.
#if POUFLOW_DECLARES_ENTRIES
namespace pouflow::detail {
RowMatrix matrix_product(const RowMatrix& a, const RowMatrix& b);
RowMatrix regularized_inverse(RowMatrix a, const Scalars& sizes, double cutoff);
}  // namespace pouflow::detail
#else
#include "pouflow/runtime/dense_algebra.hpp"
#endif
