#pragma once

#include <concepts>
#include <functional>
#include <optional>
#include <utility>

#include "pouflow/atlas/atlas.hpp"
#include "pouflow/support/rows.hpp"

namespace pouflow {

/// The velocity without capsules, as a function of position and time.
template <class F>
concept AmbientFlow = std::copy_constructible<F> &&
    requires(const F& flow, const Vector3& x, double t) {
  { flow(x, t) } -> std::convertible_to<Vector3>;
};

struct Still {
  Vector3 operator()(const Vector3& /*x*/, double /*t*/) const { return Vector3::Zero(); }
};

/// rate (y, 0, 0)
struct Shear {
  double rate = 1;

  Vector3 operator()(const Vector3& x, double /*t*/) const { return {rate * x.y(), 0, 0}; }
  void validate() const { detail::require_finite(rate, "the flow's rate"); }
};

/// rate (x, -y, 0)
struct PlanarExtension {
  double rate = 1;

  Vector3 operator()(const Vector3& x, double /*t*/) const {
    return {rate * x.x(), -rate * x.y(), 0};
  }
  void validate() const { Shear{rate}.validate(); }
};

/// alpha (radius^2 - y^2 - z^2, 0, 0), with no tube.
struct Poiseuille {
  double alpha = 1;
  double radius = 5;

  Vector3 operator()(const Vector3& x, double /*t*/) const {
    return {alpha * (radius * radius - x.y() * x.y() - x.z() * x.z()), 0, 0};
  }
  void validate() const {
    detail::require_finite(alpha, "the flow's alpha");
    detail::require_positive(radius, "the flow's radius");
  }
};

/// velocity + gradient x
struct LinearFlow {
  Matrix3 gradient = Matrix3::Zero();
  Vector3 velocity = Vector3::Zero();

  Vector3 operator()(const Vector3& x, double /*t*/) const {
    using detail::operator*, detail::operator+;
    return velocity + gradient * x;
  }
  void validate() const {
    const double size = std::sqrt(detail::sum_of_products(gradient.data(), gradient.data(), 9));
    const double trace = gradient(0, 0) + gradient(1, 1) + gradient(2, 2);
    detail::require(std::isfinite(size), "the flow's gradient must be finite");
    detail::require_finite(velocity, "the flow's velocity");
    detail::require(std::abs(trace) <= 1e-10 * size,
                    "the flow's gradient must have zero trace, since the fluid is incompressible, "
                    "but it has ",
                    trace);
  }
};

/// Between the walls of `Fluid::domain`, along x. The flow rate is held, whatever the capsules do.
struct PressureDriven {
  /// The flow rate over the section; in a vessel, over its first section.
  double mean_speed = 1;

  void validate() const { detail::require_finite(mean_speed, "the flow's mean_speed"); }
};

namespace detail {

/// A flow that takes many points in one call, as an interpreter's functions must.
struct BatchFlow {
  std::function<Vectors(const Vectors&, double)> velocities = {};

  Vector3 operator()(const Vector3& x, double t) const { return at(velocities(one_row(x), t), 0); }
};

}  // namespace detail

/// Holds any flow, and checks it on the way in.
class Flow {
 public:
  /// Only a simulation knows its walls, so by itself this flow gives its mean velocity.
  Flow(PressureDriven flow)
      : Flow(LinearFlow{.velocity = {detail::validated(flow).mean_speed, 0, 0}}) {
    internals_ = flow;
  }

  template <class F>
  requires(!std::same_as<F, Flow> && AmbientFlow<F>) Flow(F flow)
      : velocity_([checked = detail::validated(flow)](const Vector3& x, double t) -> Vector3 {
          return checked(x, t);
        }) {
    if constexpr (std::same_as<F, detail::BatchFlow>) batch_ = flow;
  }

  Vector3 operator()(const Vector3& x, double t) const { return velocity_(x, t); }

  /// At each of many points. A template, so that a braced list still means one point.
  template <std::same_as<Vectors> Points>
  Vectors operator()(const Points& points, double t) const {
    if (batch_.velocities) return batch_.velocities(points, t);
    return detail::sample([&](const Vector3& x) { return velocity_(x, t); }, points);
  }

 private:
  friend detail::Internals;
  std::function<Vector3(const Vector3&, double)> velocity_;
  detail::BatchFlow batch_;
  std::optional<PressureDriven> internals_;
};

}  // namespace pouflow
