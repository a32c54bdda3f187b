#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "pouflow/spatial/lattice.hpp"

namespace pouflow::detail {

/// The parameters of a particle-mesh Ewald sum.
struct EwaldParameters {
  /// The bandwidth of the EwaldSplit, and the degree of its polynomials.
  double bandwidth;
  int degree;
  /// The order of the B-splines that carry values to and from the mesh; it is even.
  int order;
  /// The mesh's highest wavenumber over that of the split.
  double oversampling;
  double cutoff = 0;

  /// The tolerance is that of the root-mean-square error over the root-mean-square flow. The
  /// numbers were measured on the layers of capsules. The cutoff balances the work on the mesh
  /// against that on the pairs.
  static EwaldParameters choose(double tolerance, const Lattice& lattice, double points) {
    const double digits = -std::log10(tolerance);
    // The order of the splines is capped, so further digits must come from the mesh.
    const double beyond = std::max(0.0, digits - 6);
    EwaldParameters result{
        2.4 * digits + 3.5 + 0.7 * beyond,
        static_cast<int>(std::ceil(std::max(1.2 * digits + 3, 2.6 * digits - 3))),
        std::clamp(2 * static_cast<int>(std::ceil(0.7 * digits + 0.5)), 6, 12),
        1 + 0.05 * digits + 0.1 * beyond};
    const Vector3& size = lattice.periods();
    const double nodes = std::max(0.3 * result.bandwidth * points, std::pow(result.bandwidth, 3));
    result.cutoff = std::cbrt(size.x() * size.y() * size.z() / nodes) * result.bandwidth *
                    result.oversampling / pi;
    return result;
  }

  /// The mesh's nodes along each translation. It is the same for any slide but zero.
  std::array<int, 3> mesh_size(const Lattice& lattice) const {
    Vector3 edges = lattice.periods();
    if (lattice.slide() != 0) edges.y() = std::hypot(edges.y(), edges.x() / 2);
    std::array<int, 3> size{};
    for (int k = 0; k < 3; ++k) {
      // A device takes four nodes along x at once, and the CPU two rows.
      size[k] = smooth_number(oversampling * bandwidth / cutoff * edges[k] / pi, k == 0 ? 4 : 2);
    }
    return size;
  }

 private:
  /// The least multiple of `step` from `least` on that has no prime factor above five.
  static int smooth_number(double least, int step) {
    for (int n = step * static_cast<int>(std::ceil(least / step));; n += step) {
      int rest = n;
      for (const int prime : {2, 3, 5}) {
        while (rest % prime == 0) rest /= prime;
      }
      if (rest == 1) return n;
    }
  }
};

}  // namespace pouflow::detail
