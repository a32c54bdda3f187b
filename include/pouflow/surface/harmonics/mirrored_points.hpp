#pragma once

#include <array>
#include <map>
#include <vector>

#include "pouflow/spatial/bins.hpp"
#include "pouflow/support/wide.hpp"
#include "pouflow/surface/harmonics/harmonics.hpp"

namespace pouflow::detail {

/// A series at fixed unit vectors, for a team on any executor. Each harmonic is even or odd in x, y
/// and z, so an *orbit* of up to eight mirror images shares one run of the recurrences.
struct MirroredTables {
  struct Member {
    /// Bit k of the octant is set if coordinate k is negative.
    int row, orbit, octant;
  };

  Index orbit_count = 0;
  /// Each orbit's point in the first octant.
  const double* points = nullptr;
  /// Each orbit's first member, and then the total.
  const Index* starts = nullptr;
  const Member* members = nullptr;

  template <Team T>
  [[gnu::noinline]] POUFLOW_SHARED void synthesize(const T& team, const Recurrence& tables,
                                                   const double* series, double* values) const {
    team.for_each((orbit_count + Wide::size - 1) / Wide::size, orbit_count > 128, [&](Index group) {
      const Index first = group * Wide::size, end = std::min(orbit_count, first + Wide::size);
      WideVector parts[8];
      in_octants(tables, series, wide_rows<3>(points, orbit_count, first), parts);
      for (Index i = starts[first]; i < starts[end]; ++i) {
        const auto [row, orbit, octant] = members[i];
        const WideVector& value = parts[octant];
        set_row(values, row,
                {value.x.lanes[orbit - first], value.y.lanes[orbit - first],
                 value.z.lanes[orbit - first]});
      }
    });
  }

 private:
  POUFLOW_INLINE static void in_octants(const Recurrence& tables, const double* series,
                                        const std::array<Wide, 3>& p, WideVector* parts) {
    // First, `parts[b]` sums the modes that are odd in coordinate k exactly if bit k of b is set.
    const WideVector zero{0, 0, 0};
    for (int b = 0; b < 8; ++b) parts[b] = zero;
    Wide cosine = 1, sine = 0;  // of (x + i y)^k
    for (int k = 0; k <= tables.degree; ++k) {
      WideVector sums[4] = {zero, zero, zero,
                            zero};  // of the cosine and the sine, even and odd in z
      Wide even = tables.diagonal[k], odd = 0;
      const auto add = [&](int l, const Wide& polar, Wide& next, WideVector* to) {
        const double *of_cosine = series + 3L * (l * l + l + k), *of_sine = of_cosine - 6L * k;
        to[0] = to[0] + polar * WideVector{of_cosine[0], of_cosine[1], of_cosine[2]};
        to[1] = to[1] + polar * WideVector{of_sine[0], of_sine[1], of_sine[2]};
        const int entry = (l + 1) * (tables.degree + 1) + k;
        next = tables.rise[entry] * p[2] * polar - tables.fall[entry] * next;
      };
      for (int l = k; l <= tables.degree; l += 2) {
        add(l, even, odd, sums);
        if (l < tables.degree) add(l + 1, odd, even, sums + 2);
      }
      POUFLOW_UNROLL
      for (int in_z = 0; in_z < 2; ++in_z) {
        parts[4 * in_z + k % 2] = parts[4 * in_z + k % 2] + cosine * sums[2 * in_z];
        parts[4 * in_z + 3 - k % 2] = parts[4 * in_z + 3 - k % 2] + sine * sums[2 * in_z + 1];
      }
      const Wide turned = cosine * p[0] - sine * p[1];
      sine = cosine * p[1] + sine * p[0];
      cosine = turned;
    }
    // A Walsh-Hadamard transform gives each part its sign in each octant.
    for (int bit = 1; bit < 8; bit *= 2) {
      for (int low = 0; low < 8; ++low) {
        if ((low & bit) != 0) continue;
        const WideVector high = parts[low + bit];
        parts[low + bit] = parts[low] + Wide(-1) * high;
        parts[low] = parts[low] + high;
      }
    }
  }
};

/// Fixed unit vectors at which many series are wanted, sorted into orbits.
class MirroredPoints {
 public:
  explicit MirroredPoints(const Vectors& points) {
    std::map<std::array<long long, 3>, Index> orbits;
    std::vector<Vector3> firsts;
    std::vector<Index> orbit_of;
    for (Index i = 0; i < points.rows(); ++i) {
      std::array<long long, 3> key{};
      Vector3 folded;
      for (int k = 0; k < 3; ++k) {
        folded[k] = std::abs(points(i, k));
        key[k] = std::llround(std::ldexp(folded[k], 44));
      }
      const auto [entry, is_new] = orbits.try_emplace(key, std::ssize(firsts));
      if (is_new) firsts.push_back(folded);
      orbit_of.push_back(entry->second);
    }
    points_ = as_rows(firsts);
    Bins bins(orbit_of, points_.rows());
    starts_ = std::move(bins.starts);
    for (const Index i : bins.order) {
      int octant = 0;
      for (int k = 0; k < 3; ++k) octant |= points(i, k) < 0 ? 1 << k : 0;
      members_.push_back({static_cast<int>(i), static_cast<int>(orbit_of[i]), octant});
    }
  }

  /// Its arrays lie in an arena that this object outlives.
  MirroredTables tables(Arena& arena) const {
    return {points_.rows(), arena.borrow(points_), arena.borrow(starts_), arena.borrow(members_)};
  }

 private:
  Vectors points_;
  std::vector<Index> starts_;
  std::vector<MirroredTables::Member> members_;
};

}  // namespace pouflow::detail
