#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "pouflow/spatial/spatial_order.hpp"
#include "pouflow/support/rows.hpp"
#include "pouflow/surface/frame.hpp"
#include "pouflow/surface/harmonics/ring_transform.hpp"

namespace pouflow::detail {

/// The i-th of the n Gauss-Legendre points on (-1, 1), and its weight.
inline std::pair<double, double> gauss_legendre(int n, int i) {
  double x = std::cos(pi * (i + 0.75) / (n + 0.5));
  double derivative = 1;
  for (int iteration = 0; iteration < 6; ++iteration) {
    double value = 1;
    double before = 0;
    for (int l = 1; l <= n; ++l) {
      before = std::exchange(value, ((2 * l - 1) * x * value - (l - 1) * before) / l);
    }
    derivative = n * (x * value - before) / (x * x - 1);
    x -= value / derivative;
  }
  return {x, 2 / ((1 - x * x) * derivative * derivative)};
}

/// A Gauss rule on the sphere, in spatial order, with transforms to and from harmonics.
class GaussGrid {
 public:
  static constexpr int all_longitudes = 1 << 20;

  /// A product rule has twice as many points on each latitude as it has latitudes. A reduced grid
  /// (Hortal and Simmons, 1991) has only as many as keep the equator's spacing, and `spare` more.
  GaussGrid(const Harmonics& harmonics, int latitudes, int spare = all_longitudes)
      : packing_(harmonics), latitudes_(latitudes) {
    std::vector<Vector3> points;
    std::vector<double> weights;
    for (int i = 0; 2 * i < latitudes; ++i) {
      const auto [z, weight] = gauss_legendre(latitudes, i);
      const int half = static_cast<int>(std::lround(latitudes * std::sqrt(1 - z * z)));
      rings_.push_back({{harmonics, z, 2 * std::min(latitudes, half + spare / 2)}, {}});
      lay_out(rings_.back(), 2 * i + 1 == latitudes ? 0 : z, weight, points, weights);
    }
    const Vectors unsorted = as_rows(points);
    // Only reduced grids carry layers, whose sums take their points in short runs.
    const std::vector<Index> order = spatial_order(unsorted, spare == all_longitudes ? 16 : 4);
    std::vector<Index> rows(order.size());
    weights_.resize(unsorted.rows());
    for (Index row = 0; row < unsorted.rows(); ++row) {
      rows[order[row]] = row;
      weights_[row] = weights[order[row]];
    }
    for (Ring& ring : rings_) {
      for (OrbitRows& orbit : ring.orbits) {
        for (Index& row : orbit.rows) row = rows[row];
      }
    }
    points_ = gather(unsorted, order);
    south_ = east_ = points_;
    for (Index i = 0; i < points_.rows(); ++i) {
      const Vector3 east(-points_(i, 1), points_(i, 0), 0);
      set_row(south_, i, cross(east, at(points_, i)) / dot(east, east));
      set_row(east_, i, east / dot(east, east));
    }
  }

  const Vectors& points() const { return points_; }
  const Scalars& weights() const { return weights_; }
  int latitudes() const { return latitudes_; }
  double spacing() const { return pi / static_cast<double>(latitudes_); }

  const SeriesPacking& packing() const { return packing_; }

  /// A series at the points.
  Vectors synthesize(const Vectors& series) const {
    Vectors result(points_.rows(), 3);
    synthesize(packing_.packed(series),
               [&](Index i, const Quad& value) { put_quad(value.data(), i, result); });
    return result;
  }

  /// Two series at the points, in little more than the time of one.
  std::pair<Vectors, Vectors> synthesize(const Vectors& first, const Vectors& second) const {
    std::pair result{Vectors(points_.rows(), 3), Vectors(points_.rows(), 3)};
    synthesize(packing_.packed(first, second), [&](Index i, const TwoQuads& values) {
      put_quad(values.data(), i, result.first);
      put_quad(values.data() + 4, i, result.second);
    });
    return result;
  }

  /// The orthogonal projection onto the harmonics.
  Vectors analyze(const Vectors& values) const {
    return packing_.unpacked(analyze<Quad>([&](Index i) { return quad_at(values, i); }));
  }

  /// The factors of the two derivatives of `differentiate` in that along a tangent at point i.
  std::array<double, 2> components(Index i, const Vector3& tangent) const {
    return {dot(at(south_, i), tangent), dot(at(east_, i), tangent)};
  }

  /// Visits each point with sin(theta) d/dtheta and d/dphi of a series there.
  template <std::invocable<Index, const TwoQuads&> Visit>
  void differentiate(const Vectors& series, const Visit& visit) const {
    synthesize(packing_.derivatives(packing_.packed(series)), visit);
  }

  /// The adjoint of `differentiate`.
  template <std::invocable<Index> ValuesAt>
  Vectors from_derivatives(const ValuesAt& values_at) const {
    return packing_.unpacked(packing_.from_derivatives(analyze<TwoQuads>(values_at)));
  }

  /// The surface that a series describes.
  Samples samples(const Vectors& series) const {
    Tensors gradient(points_.rows(), 9);
    differentiate(series, [&](Index i, const TwoQuads& along) {
      for (int c = 0; c < 3; ++c) {
        for (int k = 0; k < 3; ++k)
          gradient(i, 3 * c + k) = along[c] * south_(i, k) + along[4 + c] * east_(i, k);
      }
    });
    return {points_, weights_, synthesize(series), std::move(gradient)};
  }

  /// The unit normals of a series' surface, each times the area that its point stands for.
  Vectors weighted_normals(const Vectors& series) const {
    Vectors result(points_.rows(), 3);
    differentiate(series, [&](Index i, const TwoQuads& along) {
      const double weight = weights_[i] * dot(at(east_, i), at(east_, i));
      for (int c = 0; c < 3; ++c) {
        const int a = (c + 1) % 3, b = (c + 2) % 3;
        result(i, c) = weight * (along[a] * along[4 + b] - along[b] * along[4 + a]);
      }
    });
    return result;
  }

  /// Visits each point with the value of a packed series there, on several threads.
  template <Quads L, std::invocable<Index, const L&> Visit>
  void synthesize(const SeriesPacking::Packed<L>& series, const Visit& visit) const {
    parallel_tasks(tasks(), [&](Index task) {
      AlignedVector<Wave<L>> amplitudes(rings_.front().transform.amplitudes());
      AlignedVector<L> values(8 * rings_.back().orbits.size());
      for (Index i = task; i < std::ssize(rings_); i += tasks()) {
        const auto& [transform, orbits] = rings_[i];
        transform.synthesize(series.data(), amplitudes.data(), values.data());
        for (std::size_t j = 0; j < orbits.size(); ++j) {
          POUFLOW_KEEP_LOOP
          for (int k = 0; k < 8; ++k) visit(orbits[j].rows[k], values[8 * j + k]);
        }
      }
    });
  }

  /// The packed series that is closest to some values at the points.
  template <Quads L, std::invocable<Index> ValueAt>
  SeriesPacking::Packed<L> analyze(const ValueAt& value_at) const {
    std::vector<SeriesPacking::Packed<L>> parts(tasks());
    parallel_tasks(tasks(), [&](Index task) {
      parts[task].assign(packing_.size(), Wave<L>::zero());
      AlignedVector<L> values(8 * rings_.back().orbits.size());
      for (Index i = task; i < std::ssize(rings_); i += tasks()) {
        const auto& [transform, orbits] = rings_[i];
        for (std::size_t j = 0; j < orbits.size(); ++j) {
          POUFLOW_KEEP_LOOP
          for (int k = 0; k < 8; ++k)
            values[8 * j + k] = orbits[j].weight * value_at(orbits[j].rows[k]);
        }
        transform.analyze(values.data(), parts[task].data());
      }
    });
    for (std::size_t task = 1; task < parts.size(); ++task) {
      for (std::size_t i = 0; i < parts[0].size(); ++i) parts[0][i].add(1, parts[task][i]);
    }
    return std::move(parts[0]);
  }

 private:
  struct OrbitRows {
    std::array<Index, 8> rows;
    /// The weight in a mean over the sphere, divided where `rows` lists a point more than once.
    double weight;
  };
  struct Ring {
    RingTransform transform;
    std::vector<OrbitRows> orbits;
  };

  static void lay_out(Ring& ring, double z, double weight, std::vector<Vector3>& points,
                      std::vector<double>& weights) {
    const int n = ring.transform.longitudes();
    const Index north = std::ssize(points);
    const Index south = z == 0 ? north : north + n;
    const double sine = std::sqrt(1 - z * z);
    for (int j = 0; north + j < south + n; ++j) {
      const double longitude = (2 * (j % n) + 1) * pi / n;
      points.emplace_back(sine * std::cos(longitude), sine * std::sin(longitude), j < n ? z : -z);
      weights.push_back(2 * pi * weight / n);
    }
    for (int orbit = 0; orbit < ring.transform.orbits(); ++orbit) {
      const auto [a, b, c, d] = ring.transform.members(orbit);
      ring.orbits.push_back(
          {{north + a, north + b, north + c, north + d, south + a, south + b, south + c, south + d},
           weight / (2 * n) / (z == 0 ? 2 : 1) / (a == d ? 2 : 1)});
    }
  }

  /// Task t takes the rings t, t + tasks, and so on. The number of tasks does not depend on the
  /// threads, so neither does the rounding.
  Index tasks() const { return std::clamp<Index>(points_.rows() / 600, 1, 8); }

  SeriesPacking packing_;
  int latitudes_;
  std::vector<Ring> rings_;  // each with its mirror image; the last is the longest
  Vectors points_;
  Vectors south_, east_;  // they turn the two derivatives into a gradient
  Scalars weights_;
};

}  // namespace pouflow::detail
