#pragma once

#include <cmath>

#include "pouflow/stokes/pair_sum.hpp"

namespace pouflow {

/// Gives the term of one source and one target in any `PairSum`, by the textbook formulas. It is
/// slow, but defines what a backend must compute, and shares no code with the fast kernels.
class PairFormula {
 public:
  /// Refers to `sum`, which must outlive the formula.
  explicit PairFormula(const PairSum& sum)
      : sum_(&sum), first_(sum.smoothing, 1), third_(sum.smoothing, 3), fifth_(sum.smoothing, 5) {}

  /// The contribution of one source to the sum at one target, given their row numbers.
  Vector3 operator()(Index target, Index source) const {
    using namespace detail;
    const Sources& in = sum_->sources;
    const Vector3 r = at(in.points, source) - at(sum_->targets, target);
    const double distance = r.norm();
    const auto decay = [&](const SmoothingFactor& factor, int power) {
      if (sum_->widths == nullptr) return distance > 0 ? std::pow(distance, -power) : 0;
      const double width = (*sum_->widths)[target];
      return factor.over_power(distance / width) * std::pow(width, -power);
    };
    Vector3 f = at(in.strengths, source);
    if (sum_->subtracted != nullptr) f -= at(*sum_->subtracted, target);
    Vector3 flow;
    if (in.normals != nullptr) {
      flow = -6 * f.dot(r) * at(*in.normals, source).dot(r) * decay(fifth_, 5) * r;
    } else {
      flow = decay(first_, 1) * f + f.dot(r) * decay(third_, 3) * r;
    }
    if (sum_->heights == nullptr || distance == 0) return flow;
    const double h = (*sum_->heights)[target];
    Vector3 reflection = in.normals != nullptr
                             ? stresslet_reflection(-r, h, f, at(*in.normals, source))
                             : stokeslet_reflection(-r, h, f);
    reflection.y() = -reflection.y();
    return reflection - flow;
  }

 private:
  // The derivative terms of Lorentz's (1896) reflection, 2 h grad u_y + h^2 laplacian u, at the
  // offset d from the source.
  static Vector3 stokeslet_reflection(const Vector3& d, double h, const Vector3& f) {
    using namespace detail;
    const double third = std::pow(d.norm(), -3);
    const double fifth = std::pow(d.norm(), -5);
    const Vector3 gradient = (f * d.y() - f.y() * d) * third +
                             f.dot(d) * (axis_vector(1) * third - 3 * d.y() * fifth * d);
    return 2 * h * gradient + h * h * (2 * third * f - 6 * f.dot(d) * fifth * d);
  }

  static Vector3 stresslet_reflection(const Vector3& d, double h, const Vector3& q,
                                      const Vector3& n) {
    using namespace detail;
    const double fifth = 6 * std::pow(d.norm(), -5);
    const double product = q.dot(d) * n.dot(d);
    const Vector3 derivative = q * n.dot(d) + n * q.dot(d) - 5 * product / d.squaredNorm() * d;
    const Vector3 gradient = fifth * (derivative * d.y() + product * axis_vector(1));
    return 2 * h * gradient + h * h * 2 * fifth * (q.dot(n) * d + derivative);
  }

  const PairSum* sum_;
  detail::SmoothingFactor first_, third_, fifth_;
};

}  // namespace pouflow
