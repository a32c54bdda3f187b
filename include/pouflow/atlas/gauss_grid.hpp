#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "pouflow/atlas/harmonics.hpp"
#include "pouflow/support/spatial_order.hpp"

namespace pouflow::detail {

/// The i-th of the n Gauss-Legendre points on (-1, 1), and its weight.
inline std::pair<double, double> gauss_legendre(int n, int i) {
  double x = std::cos(pi * (i + 0.75) / (n + 0.5));
  double slope = 1;
  for (int iteration = 0; iteration < 6; ++iteration) {
    double value = 1;
    double before = 0;
    for (int l = 1; l <= n; ++l) {
      before = std::exchange(value, ((2 * l - 1) * x * value - (l - 1) * before) / l);
    }
    slope = n * (x * value - before) / (x * x - 1);
    x -= value / slope;
  }
  return {x, 2 / ((1 - x * x) * slope * slope)};
}

/// A Gauss product rule on the sphere, in spatial order, with transforms to and from harmonics.
class GaussGrid {
 public:
  GaussGrid(const Harmonics& harmonics, int latitudes)
      : degree_(harmonics.degree()),
        latitudes_(latitudes),
        longitudes_(2 * latitudes_),
        polar_(harmonics.size(), latitudes),
        polar_slope_(harmonics.size(), latitudes),
        waves_(longitudes_, 2 * degree_ + 1),
        wave_slopes_(longitudes_, 2 * degree_ + 1) {
    Vectors points(latitudes_ * longitudes_, 3);
    Scalars weights(points.rows());
    for (Index i = 0; i < latitudes_; ++i) {
      const auto [z, weight] = gauss_legendre(latitudes, static_cast<int>(i));
      for (int k = 0; k <= degree_; ++k) {
        const Eigen::Matrix2Xd factors = harmonics.polar_factors(k, z);
        for (int l = k; l <= degree_; ++l) {
          for (const Index row : {Harmonics::row(l, k), Harmonics::row(l, -k)}) {
            polar_(row, i) = factors(0, l - k);
            polar_slope_(row, i) = factors(1, l - k);
          }
        }
      }
      const double sine = std::sqrt(1 - z * z);
      for (Index j = 0; j < longitudes_; ++j) {
        points.row(j * latitudes_ + i) << sine * std::cos(longitude(j)),
            sine * std::sin(longitude(j)), z;
        weights[j * latitudes_ + i] = weight * pi / latitudes;
      }
    }
    for (Index j = 0; j < longitudes_; ++j) {
      for (int k = -degree_; k <= degree_; ++k) {
        const double angle = k * longitude(j) + (k < 0 ? pi / 2 : 0);
        waves_(j, k + degree_) = std::cos(angle);
        wave_slopes_(j, k + degree_) = -k * std::sin(angle);
      }
    }
    analysis_ = waves_.transpose() / (4 * pi);
    order_ = spatial_order(points);
    points_ = gather(points, order_);
    weights_ = gather(weights, order_);
  }

  const Vectors& points() const { return points_; }
  const Scalars& weights() const { return weights_; }
  double spacing() const { return pi / static_cast<double>(latitudes_); }

  Vectors synthesize(const Vectors& coefficients) const {
    return unpack(waves_ * sum_degrees(polar_, coefficients));
  }

  /// The sphere gradient of a series.
  Tensors gradient(const Vectors& coefficients) const {
    Vectors southward;
    Vectors eastward;
    parallel_tasks(2, [&](Index task) {
      (task == 0 ? southward : eastward) =
          unpack((task == 0 ? waves_ : wave_slopes_) *
                 sum_degrees(task == 0 ? polar_slope_ : polar_, coefficients));
    });
    Tensors result(points_.rows(), 9);
    parallel_for(result.rows(), [&](Index i) {
      const Vector3 p = at(points_, i);
      const Vector3 east(-p.y(), p.x(), 0);
      put(result, i,
          at(southward, i) * (cross(east, p) / east.norm()).transpose() +
              at(eastward, i) * (east / east.squaredNorm()).transpose());
    });
    return result;
  }

  /// The orthogonal projection onto the harmonics.
  Vectors analyze(const Vectors& values) const {
    RowMatrix grid(longitudes_, 3 * latitudes_);
    for (Index n = 0; n < values.rows(); ++n) {
      for (Index c = 0; c < 3; ++c) grid.data()[place(n, c)] = weights_[n] * values(n, c);
    }
    const RowMatrix orders = analysis_ * grid;
    Vectors result(polar_.rows(), 3);
    for_each_mode([&](Index mode, Index order, Index c) {
      result(mode, c) = polar_.row(mode).dot(orders.row(order).segment(c * latitudes_, latitudes_));
    });
    return result;
  }

 private:
  double longitude(Index j) const { return (static_cast<double>(j) + 0.5) * spacing(); }

  Index place(Index point, Index component) const {
    const auto n = static_cast<int>(order_[point]);
    const auto rows = static_cast<int>(latitudes_);
    return n + (Index{2} * (n / rows) + component) * latitudes_;
  }

  template <std::invocable<Index, Index, Index> Visit>
  void for_each_mode(const Visit& visit) const {
    for (int l = 0; l <= degree_; ++l) {
      for (int k = -l; k <= l; ++k) {
        for (Index c = 0; c < 3; ++c) visit(Harmonics::row(l, k), k + degree_, c);
      }
    }
  }

  RowMatrix sum_degrees(const RowMatrix& table, const Vectors& coefficients) const {
    RowMatrix orders = RowMatrix::Zero(2 * degree_ + 1, 3 * latitudes_);
    for_each_mode([&](Index mode, Index order, Index c) {
      orders.row(order).segment(c * latitudes_, latitudes_) +=
          coefficients(mode, c) * table.row(mode);
    });
    return orders;
  }

  Vectors unpack(const RowMatrix& grid) const {
    Vectors result(points_.rows(), 3);
    for (Index n = 0; n < result.rows(); ++n) {
      for (Index c = 0; c < 3; ++c) result(n, c) = grid.data()[place(n, c)];
    }
    return result;
  }

  int degree_;
  Index latitudes_, longitudes_;
  RowMatrix polar_, polar_slope_, waves_, wave_slopes_, analysis_;
  std::vector<Index> order_;
  Vectors points_;
  Scalars weights_;
};

}  // namespace pouflow::detail
