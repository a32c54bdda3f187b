#pragma once

#include <cmath>

#include "pouflow/stokes/pair_sum.hpp"

namespace pouflow {

/// The textbook formulas with erf and exp, in a plain loop. It shares no pair code with the other
/// backends, and is their test oracle.
struct Scalar {
  Vectors operator()(const detail::PairSum& sum) const {
    const Factors factors{{sum.smoothing, 1}, {sum.smoothing, 3}, {sum.smoothing, 5}};
    Vectors result = Vectors::Zero(sum.targets.rows(), 3);
    for (Index t = 0; t < result.rows(); ++t) {
      for (Index s = 0; s < sum.sources.points.rows(); ++s)
        result.row(t) += pair_flow(sum, factors, t, s);
    }
    return result;
  }

 private:
  struct Factors {
    detail::SmoothingFactor first, third, fifth;
  };

  static Vector3 pair_flow(const detail::PairSum& sum, const Factors& factors, Index t, Index s) {
    using detail::at;
    const detail::Sources& in = sum.sources;
    const Vector3 r = at(in.points, s) - at(sum.targets, t);
    const auto decay = [&](const detail::SmoothingFactor& factor, int power) {
      if (sum.widths == nullptr) return r.norm() > 0 ? std::pow(r.norm(), -power) : 0;
      const double width = (*sum.widths)[t];
      return factor.over_power(r.norm() / width) * std::pow(width, -power);
    };
    Vector3 f = at(in.strengths, s);
    if (sum.subtracted != nullptr) f -= at(*sum.subtracted, t);
    Vector3 flow;
    if (in.normals != nullptr) {
      flow = -6 * f.dot(r) * at(*in.normals, s).dot(r) * decay(factors.fifth, 5) * r;
    } else {
      flow = decay(factors.first, 1) * f + f.dot(r) * decay(factors.third, 3) * r;
    }
    if (sum.heights == nullptr || r.norm() == 0) return flow;
    const double h = (*sum.heights)[t];
    const Vector3 slopes = in.normals != nullptr ? stresslet_slopes(-r, h, f, at(*in.normals, s))
                                                 : stokeslet_slopes(-r, h, f);
    return Vector3(1, -1, 1).cwiseProduct(slopes) - flow;
  }

  // 2 h grad u_y + h^2 laplacian u, at d from the source.
  static Vector3 stokeslet_slopes(const Vector3& d, double h, const Vector3& f) {
    const double third = std::pow(d.norm(), -3);
    const double fifth = std::pow(d.norm(), -5);
    const Vector3 gradient = (f * d.y() - f.y() * d) * third +
                             f.dot(d) * (Vector3::UnitY() * third - 3 * d.y() * fifth * d);
    return 2 * h * gradient + h * h * (2 * third * f - 6 * f.dot(d) * fifth * d);
  }

  static Vector3 stresslet_slopes(const Vector3& d, double h, const Vector3& q, const Vector3& n) {
    const double fifth = 6 * std::pow(d.norm(), -5);
    const double product = q.dot(d) * n.dot(d);
    const Vector3 slope = q * n.dot(d) + n * q.dot(d) - 5 * product / d.squaredNorm() * d;
    const Vector3 gradient = fifth * (slope * d.y() + product * Vector3::UnitY());
    return 2 * h * gradient + h * h * 2 * fifth * (q.dot(n) * d + slope);
  }
};

}  // namespace pouflow
