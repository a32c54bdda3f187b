#pragma once

#include <Eigen/QR>

#include "pouflow/stokes/backends/simd.hpp"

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

  explicit PanelMatrix(const Eigen::MatrixXd& matrix)
      : panels_((matrix.rows() + height - 1) / height),
        columns_(matrix.cols()),
        entries_(Scalars::Zero(panels_ * columns_ * height)) {
    for (Index i = 0; i < matrix.rows(); ++i) {
      for (Index j = 0; j < columns_; ++j)
        entries_[(i / height * columns_ + j) * height + i % height] = matrix(i, j);
    }
  }

  Index columns() const { return columns_; }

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
  Index panels_ = 0, columns_ = 0;
  Scalars entries_;
};

/// A matrix as a product. That is cheaper if its rank is low, and stable if it is an inverse.
struct Factored {
  PanelMatrix left, right;

  Index rank() const { return left.columns(); }

  static Factored compressed(const Eigen::MatrixXd& matrix, double threshold) {
    const Pivoted p(matrix, threshold);
    return {PanelMatrix(p.basis), PanelMatrix(p.triangle * p.qr.colsPermutation().transpose())};
  }

  static Factored inverse(const Eigen::MatrixXd& matrix) {
    const Pivoted p(matrix, 1e-14);
    const Index rank = p.basis.cols();
    Eigen::MatrixXd left = Eigen::MatrixXd::Identity(matrix.cols(), rank);
    auto top = left.topRows(rank);
    p.triangle.leftCols(rank).triangularView<Eigen::Upper>().solveInPlace(top);
    return {PanelMatrix(p.qr.colsPermutation() * left), PanelMatrix(p.basis.transpose())};
  }

 private:
  struct Pivoted {
    Eigen::ColPivHouseholderQR<Eigen::MatrixXd> qr;
    Eigen::MatrixXd basis, triangle;

    Pivoted(const Eigen::MatrixXd& matrix, double threshold) : qr(matrix) {
      const Index rank = qr.setThreshold(threshold).rank();
      basis = qr.householderQ().setLength(rank) * Eigen::MatrixXd::Identity(matrix.rows(), rank);
      triangle = qr.matrixQR().topRows(rank).triangularView<Eigen::Upper>();
    }
  };
};

}  // namespace pouflow::detail
