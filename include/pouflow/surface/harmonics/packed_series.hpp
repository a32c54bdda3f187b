#pragma once

#include <concepts>
#include <vector>

#include "pouflow/support/quads.hpp"
#include "pouflow/surface/harmonics/harmonics.hpp"

namespace pouflow::detail {

/// The factors of the cosine and of the sine of one order.
template <Quads L>
struct Wave {
  L cosine, sine;

  // With `= default`, a new vector of waves would first be filled with zeros.
  Wave() {}  // NOLINT(modernize-use-equals-default)
  // NOLINTNEXTLINE(modernize-pass-by-value): Eigen's aligned arrays go by reference
  POUFLOW_HOST_INLINE Wave(const L& of_cosine, const L& of_sine)
      : cosine(of_cosine), sine(of_sine) {}

  POUFLOW_HOST_INLINE static Wave zero() { return {L::Zero(), L::Zero()}; }

  POUFLOW_HOST_INLINE void add(double factor, const Wave& term) {
    cosine += factor * term.cosine;
    sine += factor * term.sine;
  }
};

/// Lays out series as the transforms read them: a wave for each of `Harmonics::polar_factors`.
class SeriesPacking {
 public:
  template <Quads L>
  using Packed = AlignedVector<Wave<L>>;

  explicit SeriesPacking(const Harmonics& harmonics) : degree_(harmonics.degree()) {
    for (int k = 0; k <= degree_; ++k) {
      for (int l = k; l <= degree_ + 1; ++l) {
        const double above = l <= degree_ ? harmonics.coupling(l + 1, k) : 0;
        const double below = harmonics.coupling(l, k);
        modes_.push_back({static_cast<double>(k), (l - 1) * below, -(l + 2) * above,
                          static_cast<int>(Harmonics::row(l, k)),
                          static_cast<int>(Harmonics::row(l, -k))});
      }
    }
  }

  int degree() const { return degree_; }
  Index size() const { return std::ssize(modes_); }

  /// The series with these first rows, and zeros after them.
  template <std::invocable<Index> RowOf>
  auto packed(Index rows, const RowOf& row_of) const {
    using L = std::invoke_result_t<RowOf, Index>;
    Packed<L> waves(size());
    for (Index i = 0; i < size(); ++i) {
      const Mode& mode = modes_[i];
      waves[i] = mode.cosine_row < rows ? Wave<L>{row_of(mode.cosine_row), row_of(mode.sine_row)}
                                        : Wave<L>::zero();
    }
    return waves;
  }

  Packed<Quad> packed(const Vectors& series) const {
    return packed(rows(), [&](Index row) { return quad_at(series, row); });
  }

  Packed<TwoQuads> packed(const Vectors& first, const Vectors& second) const {
    return packed(
        rows(), [&](Index row) { return side_by_side(quad_at(first, row), quad_at(second, row)); });
  }

  /// Visits a series' first rows.
  template <std::invocable<Index, const Quad&> Visit>
  void unpack(const Packed<Quad>& waves, Index rows, const Visit& visit) const {
    for (Index i = 0; i < size(); ++i) {
      if (modes_[i].cosine_row >= rows) continue;
      visit(modes_[i].sine_row, waves[i].sine);  // of order zero, the cosine then replaces it
      visit(modes_[i].cosine_row, waves[i].cosine);
    }
  }

  Vectors unpacked(const Packed<Quad>& waves) const {
    Vectors series(rows(), 3);
    unpack(waves, rows(),
           [&](Index row, const Quad& value) { put_quad(value.data(), row, series); });
    return series;
  }

  /// The series of sin(theta) d/dtheta, beside that of d/dphi.
  Packed<TwoQuads> derivatives(const Packed<Quad>& waves) const {
    Packed<TwoQuads> result(size());
    for (Index i = 0; i < size(); ++i) {
      const Mode& mode = modes_[i];
      // A neighbour of another order has the factor zero.
      Wave<Quad> south = Wave<Quad>::zero();
      if (i > 0) south.add(mode.from_below, waves[i - 1]);
      if (i + 1 < size()) south.add(mode.from_above, waves[i + 1]);
      result[i] = {side_by_side(south.cosine, mode.order * waves[i].sine),
                   side_by_side(south.sine, -mode.order * waves[i].cosine)};
    }
    return result;
  }

  /// The adjoint of `derivatives`.
  Packed<Quad> from_derivatives(const Packed<TwoQuads>& waves) const {
    Packed<Quad> result(size());
    const auto south = [&](Index i) {
      return Wave<Quad>{waves[i].cosine.head<4>(), waves[i].sine.head<4>()};
    };
    for (Index i = 0; i < size(); ++i) {
      const double order = modes_[i].order;
      Wave<Quad> sum{-order * waves[i].sine.tail<4>(), order * waves[i].cosine.tail<4>()};
      if (i > 0) sum.add(modes_[i - 1].from_above, south(i - 1));
      if (i + 1 < size()) sum.add(modes_[i + 1].from_below, south(i + 1));
      result[i] = sum;
    }
    return result;
  }

 private:
  struct Mode {
    double order;
    /// What sin(theta) d/dtheta gives this mode from the degrees next to it.
    double from_below, from_above;
    int cosine_row, sine_row;
  };

  Index rows() const { return Index{degree_ + 1} * (degree_ + 1); }

  int degree_;
  std::vector<Mode> modes_;
};

}  // namespace pouflow::detail
