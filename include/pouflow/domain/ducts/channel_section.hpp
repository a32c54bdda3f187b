#pragma once

#include <algorithm>
#include <cmath>

#include "pouflow/domain/nearest_wall.hpp"

namespace pouflow::detail {

/// The rectangular cross-section of a channel along x, on the host or on a device.
class ChannelSection {
 public:
  ChannelSection() = default;
  ChannelSection(double half_width, double half_depth)
      : half_{0, half_width, half_depth}, narrow_(half_width <= half_depth ? 1 : 2) {
    // Sum the mean over the cross-section of the series in `speed`.
    for (int n = 1; n < 2000; n += 2) {
      const double k = n * pi / (2 * narrow());
      mean_speed_ -= 4 * std::tanh(k * wide()) / (std::pow(k * narrow(), 4) * k * wide());
    }
  }

  /// Halves of the sides.
  POUFLOW_INLINE double narrow() const { return half_[narrow_]; }
  POUFLOW_INLINE double wide() const { return half_[3 - narrow_]; }

  POUFLOW_SHARED NearestWall nearest_wall(const Vector3& x) const {
    const int k = half_[1] - std::abs(x.y()) <= half_[2] - std::abs(x.z()) ? 1 : 2;
    return {half_[k] - std::abs(x[k]), std::copysign(1.0, -x[k]) * axis_vector(k)};
  }

  /// The axial speed of the flow whose mean is one, by Boussinesq's series. Its leading term is
  /// 1 - s^2, where s runs from -1 to 1 across the narrow side.
  POUFLOW_SHARED double speed(const Vector3& x) const {
    const double s = x[narrow_] / narrow();
    const double t = std::min(std::abs(x[3 - narrow_]), wide());
    const double rate = pi / (2 * narrow());
    // Each factor of the term n follows from that of the term n - 2.
    double decays[3] = {std::exp(-rate * (wide() - t)), std::exp(-rate * (wide() + t)),
                        std::exp(-2 * rate * wide())};
    const double ratios[3] = {decays[0] * decays[0], decays[1] * decays[1], decays[2] * decays[2]};
    const double turn = -2 * std::cos(pi * s);
    double wave = std::cos(pi * s / 2);
    double before = -wave;
    double sum = 0;
    for (double n = 1; decays[0] > 1e-11 * n * n * n; n += 2) {
      sum += wave * (decays[0] + decays[1]) / ((1 + decays[2]) * n * n * n);
      for (int k = 0; k < 3; ++k) decays[k] *= decays[k] > 1e-100 ? ratios[k] : 0;
      const double next = turn * wave - before;
      before = wave;
      wave = next;
    }
    return (1 - s * s - 32 / (pi * pi * pi) * sum) / mean_speed_;
  }

 private:
  double half_[3] = {};
  int narrow_ = 1;  // the axis across the narrow side
  double mean_speed_ = 2.0 / 3;
};

}  // namespace pouflow::detail
