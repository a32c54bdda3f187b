#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <utility>
#include <vector>

#include "pouflow/runtime/executor/arena.hpp"
#include "pouflow/support/rows.hpp"
#include "pouflow/surface/harmonics/series_point.hpp"

namespace pouflow::detail {

/// Real spherical harmonics up to a degree, each with mean square one.
/// The mode of degree l and order k (negative for sines) has row l^2 + l + k, so that a
/// series is truncated or extended by its last rows alone.
class Harmonics {
 public:
  explicit Harmonics(int degree)
      : degree_(degree),
        rise_(RowMatrix::Zero(degree + 2, degree + 1)),
        fall_(rise_),
        diagonal_(degree + 1) {
    for (int k = 0; k <= degree; ++k) {
      diagonal_[k] = k == 0 ? 1 : diagonal_[k - 1] * std::sqrt((k == 1 ? 2 : 1) * (1 + 0.5 / k));
      for (int l = k + 1; l <= degree + 1; ++l) {
        rise_(l, k) = std::sqrt((4.0 * l * l - 1) / (l * l - k * k));
        fall_(l, k) = l == k + 1 ? 0 : rise_(l, k) / rise_(l - 1, k);
      }
    }
  }

  int degree() const { return degree_; }
  Index size() const { return Index{degree_ + 1} * (degree_ + 1); }
  Recurrence tables() const { return {degree_, rise_.data(), fall_.data(), diagonal_.data()}; }

  /// The same in an arena that this object outlives.
  Recurrence tables(Arena& arena) const {
    return {degree_, arena.borrow(rise_.data(), rise_.size()),
            arena.borrow(fall_.data(), fall_.size()), arena.borrow(diagonal_)};
  }

  static Index row(Index l, Index k) { return l * l + l + k; }

  /// Each coefficient of a series times a factor for its degree.
  template <std::invocable<int> Factor>
  static Vectors scaled_by_degree(Vectors series, const Factor& factor) {
    for (int l = 0; row(l, l) < series.rows(); ++l) {
      const double value = factor(l);
      for (Index i = row(l, -l); i <= row(l, l); ++i) set_row(series, i, value * at(series, i));
    }
    return series;
  }

  /// The root mean square of the two degrees that would be highest if a series ended at `degree`.
  static double tail(const Vectors& series, Index degree) {
    return frobenius_norm(row_range(series, (degree - 1) * (degree - 1), 4 * degree));
  }

  /// The factor of mode (l - 1, k) in z times mode (l, k), and the other way round.
  double coupling(int l, int k) const { return l == k ? 0 : 1 / rise_(l, k); }

  /// The factor in the polar angle of each mode: by order, and within that by degree. The degrees
  /// go one past the highest, as a derivative's do.
  std::vector<double> polar_factors(double cosine) const {
    std::vector<double> values;
    const double sine = std::sqrt(1 - cosine * cosine);
    for (int k = 0; k <= degree_; ++k) {
      double before = 0;
      values.push_back(diagonal_[k] * std::pow(sine, k));
      for (int l = k + 1; l <= degree_ + 1; ++l) {
        const double value = values.back();
        values.push_back(rise_(l, k) * cosine * value - fall_(l, k) * std::exchange(before, value));
      }
    }
    return values;
  }

  /// Every mode at one unit vector.
  Scalars modes(const Vector3& p) const {
    Scalars result(size());
    walk(p.x(), p.y(), p.z(), [&](int k, double cosine, double sine, const auto& degrees) {
      degrees([&](int l, double polar) {
        result[row(l, -k)] = polar * sine;
        result[row(l, k)] = polar * cosine;
      });
    });
    return result;
  }

  /// A series at any unit vectors.
  Vectors synthesize(const Vectors& coefficients, const Vectors& points) const {
    constexpr Index lanes = 16;
    using Lanes = Eigen::Array<double, lanes, 1>;
    using Lanes3 = Eigen::Array<double, lanes, 3>;
    Vectors result(points.rows(), 3);
    parallel_tasks((points.rows() + 8 * lanes - 1) / (8 * lanes), [&](Index task) {
      const Index end = std::min(points.rows(), (task + 1) * 8 * lanes);
      for (Index first = task * 8 * lanes; first < end; first += lanes) {
        const Index count = std::min(lanes, end - first);
        Lanes3 p = Lanes3::Zero();
        for (Index i = 0; i < count; ++i) {
          for (int c = 0; c < 3; ++c) p(i, c) = points(first + i, c);
        }
        Lanes3 sum = Lanes3::Zero();
        walk<Lanes>(p.col(0), p.col(1), p.col(2),
                    [&](int k, const Lanes& cosine, const Lanes& sine, const auto& degrees) {
                      Lanes3 even = Lanes3::Zero();
                      Lanes3 odd = Lanes3::Zero();
                      degrees([&](int l, const Lanes& polar) {
                        for (int c = 0; c < 3; ++c) {
                          even.col(c) += coefficients(row(l, k), c) * polar;
                          odd.col(c) += coefficients(row(l, -k), c) * polar;
                        }
                      });
                      for (int c = 0; c < 3; ++c) {
                        sum.col(c) += even.col(c) * cosine + odd.col(c) * sine;
                      }
                    });
        for (Index i = 0; i < count; ++i)
          set_row(result, first + i, {sum(i, 0), sum(i, 1), sum(i, 2)});
      }
    });
    return result;
  }

  /// Runs the recurrences at (x, y, z). For each order k, calls visit(k, c, s, degrees), where
  /// c + i s = (x + i y)^k. `degrees(use)` calls use(l, polar) for each degree l from k up, and the
  /// two modes of that degree are polar c and polar s.
  template <std::copyable Number, std::copy_constructible Visit>
  EIGEN_ALWAYS_INLINE void walk(const Number& x, const Number& y, const Number& z,
                                const Visit& visit) const {
    const Number zero = 0 * z;
    Number cosine = zero + 1;
    Number sine = zero;
    for (int k = 0; k <= degree_; ++k) {
      visit(k, cosine, sine, [&](const auto& use) {
        Number before = zero;
        Number value = zero + diagonal_[k];
        for (int l = k; l <= degree_; ++l) {
          use(l, value);
          const Number next = rise_(l + 1, k) * z * value - fall_(l + 1, k) * before;
          before = value;
          value = next;
        }
      });
      const Number next = cosine * x - sine * y;
      sine = cosine * y + sine * x;
      cosine = next;
    }
  }

 private:
  int degree_;
  RowMatrix rise_, fall_;
  Eigen::VectorXd diagonal_;
};

}  // namespace pouflow::detail
