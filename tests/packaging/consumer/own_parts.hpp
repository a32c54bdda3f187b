#pragma once

// Charts, a tableau and a backend that the library does not have, from its public names alone.
#include <array>
#include <atomic>
#include <cmath>
#include <memory>
#include <numbers>
#include <pouflow/capsule.hpp>

namespace own {

using pouflow::Vector3;

/// Four stereographic projections, centred on the corners of a tetrahedron.
struct Tetrahedral {
  static int count() { return 4; }

  static Vector3 point(int chart, double u, double v) {
    const double x = scale * (u - middle);
    const double y = scale * (v - middle);
    const auto [center, first, second] = basis(chart);
    return ((1 - x * x - y * y) * center + 2 * x * first + 2 * y * second) / (1 + x * x + y * y);
  }

  static Eigen::Vector2d coordinates(int chart, const Vector3& p) {
    const auto [center, first, second] = basis(chart);
    const double unit = scale * (1 + center.dot(p));
    return {middle + first.dot(p) / unit, middle + second.dot(p) / unit};
  }

  /// No point is more than 71 degrees from a centre, and the charts end at 103.
  static pouflow::AtlasOptions options() {
    return {.quadrature = pouflow::Partition::cosine_power(1.7, 4),
            .blending = pouflow::Partition::cosine_power(1.4, 2)};
  }

 private:
  static constexpr double middle = std::numbers::pi / 2;
  static constexpr double scale = 0.8;

  static std::array<Vector3, 3> basis(int chart) {
    const double a = chart % 2 == 0 ? 1 : -1;
    const double b = chart < 2 ? 1 : -1;
    return {Vector3(a, b, a * b).normalized(), Vector3(a, -b, 0).normalized(),
            Vector3(a, b, -2 * a * b).normalized()};
  }
};

/// Merson's (1957) pair. No built-in method has five stages.
struct Merson {
  static constexpr int order = 4, embedded_order = 3;
  static constexpr std::array<std::array<double, 5>, 5> a{
      {{}, {1.0 / 3}, {1.0 / 6, 1.0 / 6}, {1.0 / 8, 0, 3.0 / 8}, {1.0 / 2, 0, -3.0 / 2, 2}}};
  static constexpr std::array<double, 5> b{1.0 / 6, 0, 0, 2.0 / 3, 1.0 / 6};
  static constexpr std::array<double, 5> b_embedded{1.0 / 10, 0, 3.0 / 10, 2.0 / 5, 1.0 / 5};
};

struct Counting {
  std::shared_ptr<std::atomic<long>> sums = std::make_shared<std::atomic<long>>(0);

  pouflow::Vectors operator()(const pouflow::PairSum& sum) const {
    ++*sums;
    return pouflow::Cpu{}(sum);
  }
};

inline auto method(int resolution, const Counting& backend = {},
                   pouflow::Representation representation = pouflow::Representation::spectral) {
  const pouflow::Atlas<Tetrahedral> atlas(resolution, Tetrahedral::options());
  return pouflow::Method{atlas, pouflow::OversetFD<6>(atlas),
                         pouflow::RegularizedStokeslet<Counting>(atlas, {}, backend), Merson{},
                         representation};
}

}  // namespace own
