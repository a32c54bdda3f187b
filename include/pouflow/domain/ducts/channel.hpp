#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "pouflow/domain/confinement.hpp"
#include "pouflow/domain/ducts/container/windowed_reflection.hpp"

namespace pouflow::detail {

/// The inside of a rectangular channel along x.
class ChannelWalls final : public ReflectingWalls {
 public:
  ChannelWalls(const Channel& channel, const WallAccuracy& accuracy)
      : ReflectingWalls(accuracy, std::min(channel.half_width, channel.half_depth),
                        decay_length_of(channel)),
        half_(0, channel.half_width, channel.half_depth),
        period_(channel.period),
        narrow_(channel.half_width <= channel.half_depth ? 1 : 2) {
    // Sum the mean over the cross-section of the series in `speed`.
    for (int n = 1; n < 2000; n += 2) {
      const double k = n * pi / (2 * size());
      mean_speed_ -= 4 * std::tanh(k * wide()) / (std::pow(k * size(), 4) * k * wide());
    }
  }

  std::optional<Wall> nearest_wall(const Vector3& x) const override {
    const int k = half_.y() - std::abs(x.y()) <= half_.z() - std::abs(x.z()) ? 1 : 2;
    return Wall{half_[k] - std::abs(x[k]), std::copysign(1.0, -x[k]) * axis_vector(k)};
  }

  Vectors pressure_driven_flow(const Vectors& points) const override {
    Vectors flow = zeros(points.rows());
    parallel_for(points.rows(), [&](Index i) { flow(i, 0) = speed(at(points, i)) / mean_speed_; });
    return flow;
  }

  UnitCell unit_cell() const override { return {{period_, 0, 0}, period_ * section(), section()}; }

  std::vector<WallSheet> sheets(const Bounds& region) const override {
    return {WallSheet(2, 5, [&](double u, double v) {
      const long corner = std::lround(4 * v) % 4;
      return Vector3(std::lerp(region.low.x(), region.high.x(), u),
                     corner % 3 == 0 ? half_.y() : -half_.y(), corner < 2 ? half_.z() : -half_.z());
    })};
  }

  Parameters parameters() const override { return bounded_parameters(1, {half_.y(), half_.z()}); }

 private:
  /// Interpolates between a square duct's decay length and a flat one's slowest Hele-Shaw mode.
  static double decay_length_of(const Channel& channel) {
    const auto [narrow, wide] = std::minmax(channel.half_width, channel.half_depth);
    return wide / (pi / 2 * (1 + 0.4 * narrow / wide));
  }

  double section() const { return 4 * half_.y() * half_.z(); }
  double wide() const { return half_[3 - narrow_]; }

  /// Boussinesq's series for the axial speed, scaled so that its leading term is 1 - s^2, where s
  /// runs from -1 to 1 across the narrow side.
  double speed(const Vector3& x) const {
    const double s = x[narrow_] / size();
    const double t = std::min(std::abs(x[3 - narrow_]), wide());
    const double rate = pi / (2 * size());
    // Each factor of the term n follows from that of the term n - 2.
    std::array<double, 3> decays{std::exp(-rate * (wide() - t)), std::exp(-rate * (wide() + t)),
                                 std::exp(-2 * rate * wide())};
    const std::array<double, 3> ratios{decays[0] * decays[0], decays[1] * decays[1],
                                       decays[2] * decays[2]};
    const double turn = -2 * std::cos(pi * s);
    double wave = std::cos(pi * s / 2);
    double before = -wave;
    double sum = 0;
    for (double n = 1; decays[0] > 1e-11 * n * n * n; n += 2) {
      sum += wave * (decays[0] + decays[1]) / ((1 + decays[2]) * n * n * n);
      for (int k = 0; k < 3; ++k) decays[k] *= decays[k] > 1e-100 ? ratios[k] : 0;
      before = std::exchange(wave, turn * wave - before);
    }
    return 1 - s * s - 32 / (pi * pi * pi) * sum;
  }

  double finest_spacing(const Window& /*window*/) const override { return wide() / 60; }

  ContainerMesh mesh(const Window& window) const override {
    // Mirror symmetry leaves larger dense blocks than rotation does, so these shells are coarser.
    constexpr Shell wall{0, 1.5}, inner{-0.75, 1.2};
    ContainerMesh result{Symmetry::mirrors(), octant(window, wall), octant(window, outer_shell),
                         octant(window, inner), window.spacing};
    result.test_flows = {
        scaled(1 / section(), pressure_driven_flow(result.symmetry.orbits(result.inner)))};
    return result;
  }

  Vectors octant(const Window& window, const Shell& shell) const {
    const auto spacing = [&](double x) { return std::min(window.spacing_at(x), 0.7 * wide()); };
    const auto corner = [&](double x) {
      const double offset = shell.offset(window.accuracy.depth() * spacing(x), size());
      return Vector3(x, half_.y() + offset, half_.z() + offset);
    };
    const double end = shell.length(window, window.accuracy.depth() * spacing(window.reach));
    std::vector<Vector3> points;
    for (const double x :
         graded(0, end, [&](double s) { return shell.step(spacing(s), wide()); })) {
      const Vector3 edge = corner(x);
      const double step = shell.step(spacing(x), wide());
      for (const double y : evenly(edge.y(), step)) points.emplace_back(x, y, edge.z());
      for (const double z : evenly(edge.z(), step)) points.emplace_back(x, edge.y(), z);
    }
    const Vector3 edge = corner(end);
    const double step = shell.step(spacing(end), wide());
    for (const double y : graded_towards(edge.y(), step)) {
      for (const double z : graded_towards(edge.z(), step)) points.emplace_back(end, y, z);
    }
    return as_rows(points);
  }

  Vector3 half_;
  double period_;
  int narrow_;  // the axis across the narrow side
  double mean_speed_ = 2.0 / 3;
};

}  // namespace pouflow::detail
