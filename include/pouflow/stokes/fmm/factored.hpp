#pragma once

#include <concepts>
#include <utility>

#include "pouflow/stokes/backends/simd.hpp"
#include "pouflow/stokes/fmm/pivoted_qr.hpp"
#include "pouflow/support/rows.hpp"

namespace pouflow::detail {

/// A fixed matrix, laid out once for products with narrow blocks. A general product would pack both
/// of its factors at each call, which for these takes as long as the arithmetic.
class PanelMatrix {
 public:
  static constexpr int lanes = WidestBatch<double>::size;
  /// The sums of one panel and one block fill three quarters of the vector registers.
  static constexpr int width = lanes >= 8 ? 24 : 12, height = lanes;
  using Block = Field<width>;

  PanelMatrix() = default;

  /// From a function that gives the entry (i, j).
  template <std::invocable<Index, Index> Entry>
  PanelMatrix(Index rows, Index columns, const Entry& entry)
      : panels_((rows + height - 1) / height),
        columns_(columns),
        entries_(zeros<1>(panels_ * columns_ * height)) {
    for (Index i = 0; i < rows; ++i) {
      for (Index j = 0; j < columns_; ++j) entries_[place(i, j)] = entry(i, j);
    }
  }

  Index columns() const { return columns_; }
  double operator()(Index i, Index j) const { return entries_[place(i, j)]; }

  /// The product has rows of zeros up to a whole panel, and the block may have such rows too.
  [[gnu::noinline]] void multiply(const Block& block, Block& product) const {
    using Math = Simd<double, width / lanes>;
    using Row = Math::Number;
    product.resize(panels_ * height, width);
    const double* entry = entries_.data();
    for (Index panel = 0; panel < panels_; ++panel) {
      Row sums[height];
      POUFLOW_UNROLL
      for (Row& sum : sums) sum = Row(0);
      for (Index j = 0; j < columns_; ++j, entry += height) {
        const Row row = Row::load(block.data() + j * width);
        POUFLOW_UNROLL
        for (int i = 0; i < height; ++i) sums[i] = Math::fma(Row(entry[i]), row, sums[i]);
      }
      POUFLOW_UNROLL
      for (int i = 0; i < height; ++i) sums[i].store(&product(panel * height + i, 0));
    }
  }

 private:
  Index place(Index i, Index j) const { return (i / height * columns_ + j) * height + i % height; }

  Index panels_ = 0, columns_ = 0;
  Scalars entries_;
};

/// A matrix as a product. That is cheaper if its rank is low, and stable if it is an inverse.
struct Factored {
  PanelMatrix left, right;

  Index rank() const { return left.columns(); }

  /// A low-rank approximation of a square matrix, to a relative `threshold`.
  static Factored compressed(RowMatrix matrix, double threshold) {
    const Index n = matrix.rows();
    const PivotedQr qr(std::move(matrix), threshold);
    const RowMatrix q = qr.basis();
    return {PanelMatrix(n, qr.rank(), [&](Index i, Index j) { return q(i, j); }),
            PanelMatrix(qr.rank(), n, [&](Index i, Index j) { return qr.r(i, qr.place(j)); })};
  }

  /// A pseudo-inverse of a square matrix.
  static Factored inverse(RowMatrix matrix) {
    const Index n = matrix.rows();
    const PivotedQr qr(std::move(matrix), 1e-14);
    const RowMatrix q = qr.basis();
    const RowMatrix r = qr.triangle_inverse();
    return {PanelMatrix(
                n, qr.rank(),
                [&](Index i, Index j) { return qr.place(i) < qr.rank() ? r(qr.place(i), j) : 0; }),
            PanelMatrix(qr.rank(), n, [&](Index i, Index j) { return q(j, i); })};
  }
};

}  // namespace pouflow::detail
