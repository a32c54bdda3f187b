#pragma once

#include "pouflow/runtime/executor/team.hpp"
#include "pouflow/surface/harmonics/ring_transform.hpp"

namespace pouflow::detail {

/// The transforms between spherical harmonics and a Gauss grid, for a team on any executor. Series
/// and values are rows of three.
///
/// Within a transform a series is *packed*: it has a wave for each mode, by order and within that
/// by degree. The degrees go one past the highest, as a derivative's do.
struct GridTransform {
  struct Mode {
    double order;
    /// What sin(theta) d/dtheta gives this mode from the degrees next to it.
    double from_below, from_above;
    int cosine_row, sine_row;
  };

  /// A circle of latitude with its mirror image.
  struct Ring {
    int longitudes, first_orbit, first_angle;
  };

  struct Orbit {
    int rows[8];
    /// The weight in a mean over the sphere, divided where `rows` lists a point more than once.
    double weight;
  };

  int degree = 0, first_ring = 0, ring_count = 0, most_orbits = 0;
  Index point_count = 0;
  const Mode* modes = nullptr;
  const Ring* rings = nullptr;
  const Orbit* orbits = nullptr;
  /// The factor in the polar angle of each mode, ring by ring, and the rings' tables of angles.
  const double *polar = nullptr, *circles = nullptr;
  /// The points' solid angles, and those over sin(theta)^2.
  const double *weights = nullptr, *normal_weights = nullptr;

  POUFLOW_INLINE Index rows() const { return Index{degree + 1} * (degree + 1); }

  /// Enough for any one transform.
  POUFLOW_INLINE Index scratch_bytes() const {
    return 128 * (2 * mode_count() + ring_count * (2 * degree + 4 + 4 * most_orbits) + 4);
  }

  /// Part `part` of `parts`, which synthesizes only at the points of its own rings.
  POUFLOW_INLINE GridTransform share(int part, int parts) const {
    GridTransform own = *this;
    own.first_ring = ring_count * part / parts;
    own.ring_count = ring_count * (part + 1) / parts - own.first_ring;
    return own;
  }

  /// Visits each point, at least once, with the value of the series whose first rows are given.
  template <Team T, std::invocable<Index> RowOf, std::copy_constructible Visit>
  POUFLOW_INLINE void synthesize(T team, Index count, const RowOf& row_of,
                                 const Visit& visit) const {
    const auto* waves = packed(team, count, row_of);
    to_points(team, waves, visit);
  }

  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void synthesize(T team, const double* series,
                                                   double* values) const {
    synthesize(
        team, rows(), [&](Index row) { return quad_at(series, row, rows()); },
        [=](Index i, const Quad& value) { put_quad(value.data(), i, values); });
  }

  /// Two series, in little more than the time of one.
  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void synthesize(T team, const double* first,
                                                   const double* second, double* of_first,
                                                   double* of_second) const {
    const auto row_of = [&](Index row) {
      return side_by_side(quad_at(first, row, rows()), quad_at(second, row, rows()));
    };
    synthesize(team, rows(), row_of, [=](Index i, const TwoQuads& values) {
      put_quad(values.data(), i, of_first);
      put_quad(values.data() + 4, i, of_second);
    });
  }

  /// Visits each point, at least once, with sin(theta) d/dtheta and d/dphi of a series there.
  template <Team T, std::invocable<Index, const TwoQuads&> Visit>
  POUFLOW_INLINE void differentiate(T team, const double* series, const Visit& visit) const {
    auto* const both = team.template scratch<Wave<TwoQuads>>(mode_count());
    pack_derivatives(team, series, both);
    to_points(team, both, visit);
  }

  /// The unit normals of a series' surface, each times the area that its point stands for.
  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void weighted_normals(T team, const double* series,
                                                         double* normals) const {
    differentiate(team, series, [&](Index i, const TwoQuads& along) {
      set_row(normals, i, normal_weights[i] * cross(at(along.data(), 0), at(along.data() + 4, 0)));
    });
  }

  /// Visits the first rows of the series that is closest to some values at the points.
  template <Team T, std::invocable<Index> ValueAt, std::copy_constructible Visit>
  POUFLOW_INLINE void analyze(T team, const ValueAt& value_at, Index count,
                              const Visit& visit) const {
    using L = std::invoke_result_t<ValueAt, Index>;
    auto* const waves = team.template scratch<Wave<L>>(mode_count());
    from_points(team, value_at, waves);
    team.for_each(mode_count(), [&](Index i) { unpack(i, waves[i], count, visit); });
  }

  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void analyze(T team, const double* values,
                                                double* series) const {
    analyze(
        team, [&](Index i) { return quad_at(values, i, point_count); }, rows(),
        [=](Index row, const Quad& value) { put_quad(value.data(), row, series); });
  }

  /// The adjoint of `differentiate`.
  template <Team T, std::invocable<Index> ValuesAt>
  POUFLOW_INLINE void from_derivatives(T team, const ValuesAt& values_at, double* series) const {
    auto* const both = team.template scratch<Wave<TwoQuads>>(mode_count());
    from_points(team, values_at, both);
    const auto south = [&](Index i) {
      return Wave<Quad>{both[i].cosine.template head<4>(), both[i].sine.template head<4>()};
    };
    team.for_each(mode_count(), [&](Index i) {
      const double order = modes[i].order;
      Wave<Quad> sum{-order * both[i].sine.template tail<4>(),
                     order * both[i].cosine.template tail<4>()};
      if (i > 0) sum.add(modes[i - 1].from_above, south(i - 1));
      if (i + 1 < mode_count()) sum.add(modes[i + 1].from_below, south(i + 1));
      unpack(i, sum, rows(),
             [&](Index row, const Quad& value) { put_quad(value.data(), row, series); });
    });
  }

 private:
  POUFLOW_INLINE Index first_mode(Index order) const {
    return order * (2 * degree + 5 - order) / 2;
  }
  POUFLOW_INLINE Index mode_count() const { return first_mode(degree + 1); }
  /// The Fourier sums take the orders in pairs.
  POUFLOW_INLINE int padded_orders() const { return (degree + 2) / 2 * 2; }
  POUFLOW_INLINE bool is_large() const { return point_count >= 1200; }

  POUFLOW_INLINE RingTransform transform_of(const Ring& ring) const {
    return {ring.longitudes, circles + 2 * Index{ring.first_angle}};
  }

  /// The result lies in the caller's scratch space.
  template <Team T, std::invocable<Index> RowOf>
  POUFLOW_INLINE auto* packed(T& team, Index count, const RowOf& row_of) const {
    using L = std::invoke_result_t<RowOf, Index>;
    auto* const waves = team.template scratch<Wave<L>>(mode_count());
    team.for_each(mode_count(), [&](Index i) {
      const Mode& mode = modes[i];
      waves[i] = mode.cosine_row < count ? Wave<L>{row_of(mode.cosine_row), row_of(mode.sine_row)}
                                         : Wave<L>::zero();
    });
    return waves;
  }

  template <Lanes L, std::invocable<Index, const L&> Visit>
  POUFLOW_INLINE void unpack(Index i, const Wave<L>& wave, Index count, const Visit& visit) const {
    if (modes[i].cosine_row >= count) return;
    visit(modes[i].sine_row, wave.sine);  // of order zero, the cosine then replaces it
    visit(modes[i].cosine_row, wave.cosine);
  }

  template <Team T>
  [[gnu::noinline, gnu::flatten]] POUFLOW_SHARED void pack_derivatives(T team, const double* series,
                                                                       Wave<TwoQuads>* both) const {
    const Wave<Quad>* waves =
        packed(team, rows(), [&](Index row) { return quad_at(series, row, rows()); });
    team.for_each(mode_count(), [&](Index i) {
      const Mode& mode = modes[i];
      // A neighbour of another order has the factor zero.
      Wave<Quad> south = Wave<Quad>::zero();
      if (i > 0) south.add(mode.from_below, waves[i - 1]);
      if (i + 1 < mode_count()) south.add(mode.from_above, waves[i + 1]);
      both[i] = {side_by_side(south.cosine, mode.order * waves[i].sine),
                 side_by_side(south.sine, -mode.order * waves[i].cosine)};
    });
  }

  template <Team T, Lanes L, std::invocable<Index, const L&> Visit>
  POUFLOW_INLINE void to_points(const T& team, const Wave<L>* waves, const Visit& visit) const {
    const auto sum_degrees = [=, *this](Index ring, Index order, Wave<L>* sums) {
      const Index count = order <= degree ? degree + 2 - order : 0;
      const double* factors = polar + (first_ring + ring) * mode_count() + first_mode(order);
      const Wave<L>* terms = waves + first_mode(order);
      Wave<L> even = Wave<L>::zero(), odd = even;
      for (Index i = 0; i + 1 < count; i += 2) {
        even.add(factors[i], terms[i]);
        odd.add(factors[i + 1], terms[i + 1]);
      }
      if (count % 2 == 1) even.add(factors[count - 1], terms[count - 1]);
      sums[2 * order] = even.plus(odd);
      sums[2 * order + 1] = even.minus(odd);
    };
    const auto sum_orders = [=, *this](Index ring, Index orbit, const Wave<L>* sums) {
      const Ring own = rings[first_ring + ring];
      if (orbit >= transform_of(own).orbits()) return;
      L values[8];
      transform_of(own).synthesize(sums, padded_orders(), static_cast<int>(orbit), values);
      POUFLOW_KEEP_LOOP
      for (int k = 0; k < 8; ++k) visit(orbits[own.first_orbit + orbit].rows[k], values[k]);
    };
    team.template pipeline<Wave<L>>(ring_count, 2 * padded_orders(), is_large(), padded_orders(),
                                    sum_degrees, most_orbits, sum_orders);
  }

  template <Team T, std::invocable<Index> ValueAt, Lanes L>
  POUFLOW_INLINE void from_points(T team, const ValueAt& value_at, Wave<L>* waves) const {
    const Index stride = 2 * padded_orders();
    auto* const sums = team.template scratch<Wave<L>>(ring_count * stride);
    const auto gather = [=, *this](Index ring, Index orbit, L* values) {
      if (orbit >= transform_of(rings[ring]).orbits()) return;
      const Orbit& own = orbits[rings[ring].first_orbit + orbit];
      POUFLOW_KEEP_LOOP
      for (int k = 0; k < 8; k += 4) {
        const auto weighted = [&](int j) -> L { return own.weight * value_at(own.rows[k + j]); };
        RingTransform::butterflies(weighted(0), weighted(1), weighted(2), weighted(3),
                                   values + 8 * orbit + k);
      }
    };
    const auto sum_orbits = [=, *this](Index ring, Index pair, const L* values) {
      transform_of(rings[ring])
          .analyze(values, static_cast<int>(2 * pair), sums + ring * stride + 4 * pair);
    };
    team.template pipeline<L>(ring_count, 8 * most_orbits, is_large(), most_orbits, gather,
                              padded_orders() / 2, sum_orbits);
    sum_rings(team, sums, waves);
  }

  /// A column is two degrees, whose modes are even and odd about the equator.
  template <Team T, Lanes L>
  [[gnu::noinline]] POUFLOW_SHARED void sum_rings(const T& team, const Wave<L>* sums,
                                                  Wave<L>* waves) const {
    team.for_each(degree + 1, (degree + 3) / 2, is_large(), [=, *this](Index order, Index pair) {
      const Index left = degree + 2 - order - 2 * pair, mode = first_mode(order) + 2 * pair;
      if (left <= 0) return;
      Wave<L> even = Wave<L>::zero(), odd = even;
      const double* factors = polar + mode;
      const Wave<L>* terms = sums + 2 * order;
      for (int ring = 0; ring < ring_count; ++ring) {
        even.add(factors[0], terms[0]);
        odd.add(factors[1], terms[1]);
        factors += mode_count();
        terms += 2 * padded_orders();
      }
      waves[mode] = even;
      if (left > 1) waves[mode + 1] = odd;
    });
  }
};

}  // namespace pouflow::detail
