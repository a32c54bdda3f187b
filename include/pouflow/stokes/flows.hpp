#pragma once

#include <concepts>
#include <functional>
#include <optional>

#include "pouflow/atlas/atlas.hpp"
#include "pouflow/support/rows.hpp"

namespace pouflow {

/// The velocity that the fluid would have without capsules, as a function of position and time.
template <class F>
concept AmbientFlow = std::copy_constructible<F> &&
    requires(const F& flow, const Vector3& x, double t) {
  { flow(x, t) } -> std::convertible_to<Vector3>;
};

/// Fluid at rest.
struct Still {
  /// The velocity, which is zero.
  Vector3 operator()(const Vector3& /*x*/, double /*t*/) const { return Vector3::Zero(); }
};

/// Simple shear: u = rate (y, 0, 0).
struct Shear {
  /// The shear rate.
  double rate = 1;

  /// The velocity at the point x.
  Vector3 operator()(const Vector3& x, double /*t*/) const { return {rate * x.y(), 0, 0}; }
  /// Throws an `InputError` if a value is out of range.
  void validate() const { detail::require_finite(rate, "the flow's rate"); }
};

/// Planar extension: u = rate (x, -y, 0).
struct PlanarExtension {
  /// The rate of extension along x.
  double rate = 1;

  /// The velocity at the point x.
  Vector3 operator()(const Vector3& x, double /*t*/) const {
    return {rate * x.x(), -rate * x.y(), 0};
  }
  /// Throws an `InputError` if a value is out of range.
  void validate() const { Shear{rate}.validate(); }
};

/// An unbounded parabolic flow: u = alpha (radius^2 - y^2 - z^2, 0, 0). It has no wall; for a real
/// tube, use `PressureDriven`.
struct Poiseuille {
  /// The speed on the axis, divided by radius^2.
  double alpha = 1;
  /// The distance from the x axis at which the velocity is zero.
  double radius = 5;

  /// The velocity at the point x.
  Vector3 operator()(const Vector3& x, double /*t*/) const {
    return {alpha * (radius * radius - x.y() * x.y() - x.z() * x.z()), 0, 0};
  }
  /// Throws an `InputError` if a value is out of range.
  void validate() const {
    detail::require_finite(alpha, "the flow's alpha");
    detail::require_positive(radius, "the flow's radius");
  }
};

/// Any linear flow: u = velocity + gradient x.
struct LinearFlow {
  /// The entry (i, j) is du_i/dx_j. The trace must be zero.
  Matrix3 gradient = Matrix3::Zero();
  /// The velocity at the origin.
  Vector3 velocity = Vector3::Zero();

  /// The velocity at the point x.
  Vector3 operator()(const Vector3& x, double /*t*/) const {
    using detail::operator*, detail::operator+;
    return velocity + gradient * x;
  }
  /// Throws an `InputError` if a value is out of range.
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

/// Flow along x between the walls of `Fluid::domain`, at a rate that the capsules do not change.
struct PressureDriven {
  /// The flow rate divided by the area of the cross-section; in a `Vessel`, of its first one.
  double mean_speed = 1;

  /// Throws an `InputError` if a value is out of range.
  void validate() const { detail::require_finite(mean_speed, "the flow's mean_speed"); }
};

namespace detail {

/// A flow that takes many points in one call, as a Python function must for speed.
struct BatchFlow {
  std::function<Vectors(const Vectors&, double)> velocities = {};

  Vector3 operator()(const Vector3& x, double t) const { return at(velocities(one_row(x), t), 0); }
};

/// A built-in flow, as a value that a device can take: u = velocity + gradient x - bulge (y^2 +
/// z^2, 0, 0).
struct FlowFormula {
  Vector3 velocity = uniform_vector(0);
  Matrix3 gradient = isotropic(0);
  double bulge = 0;

  static FlowFormula of(const Still& /*flow*/) { return {}; }
  static FlowFormula of(const LinearFlow& flow) { return {flow.velocity, flow.gradient}; }
  static FlowFormula of(const Shear& flow) {
    return {.gradient = flow.rate * outer(axis_vector(0), axis_vector(1))};
  }
  static FlowFormula of(const PlanarExtension& flow) {
    return {.gradient = flow.rate * (outer(axis_vector(0), axis_vector(0)) -
                                     outer(axis_vector(1), axis_vector(1)))};
  }
  static FlowFormula of(const Poiseuille& flow) {
    return {.velocity = {flow.alpha * flow.radius * flow.radius, 0, 0}, .bulge = flow.alpha};
  }

  FlowFormula scaled(double factor) const {
    return {factor * velocity, factor * gradient, factor * bulge};
  }

  POUFLOW_INLINE Vector3 operator()(const Vector3& x) const {
    return velocity + gradient * x - Vector3(bulge * (x.y() * x.y() + x.z() * x.z()), 0, 0);
  }
};

/// What a simulation must know of a flow, beside its values. At most one is given.
struct FlowInternals {
  std::optional<PressureDriven> driven = {};
  std::optional<FlowFormula> formula = {};
};

}  // namespace detail

/// Holds any `AmbientFlow`, or a `PressureDriven` one. An invalid flow throws an `InputError`.
class Flow {
 public:
  /// Holds a pressure-driven flow. Only a simulation knows the walls that shape its profile, so a
  /// direct call of this `Flow` returns the mean velocity.
  Flow(PressureDriven flow)
      : Flow(LinearFlow{.velocity = {detail::validated(flow).mean_speed, 0, 0}}) {
    internals_ = {.driven = flow};
  }

  /// Holds a built-in flow, or any function from a position and a time to a velocity.
  template <class F>
  requires(!std::same_as<F, Flow> && AmbientFlow<F>) Flow(F flow)
      : velocity_([checked = detail::validated(flow)](const Vector3& x, double t) -> Vector3 {
          return checked(x, t);
        }) {
    if constexpr (std::same_as<F, detail::BatchFlow>) batch_ = flow;
    if constexpr (detail::OneOf<F, Still, Shear, PlanarExtension, Poiseuille, LinearFlow>)
      internals_.formula = detail::FlowFormula::of(flow);
  }

  /// The velocity at the point x and the time t.
  Vector3 operator()(const Vector3& x, double t) const { return velocity_(x, t); }

  /// The velocity at each row of `points`. It is a template so that a braced list means one point.
  template <std::same_as<Vectors> Points>
  Vectors operator()(const Points& points, double t) const {
    if (batch_.velocities) return batch_.velocities(points, t);
    return detail::sample([&](const Vector3& x) { return velocity_(x, t); }, points);
  }

 private:
  friend detail::Internals;
  std::function<Vector3(const Vector3&, double)> velocity_;
  detail::BatchFlow batch_;
  detail::FlowInternals internals_;
};

}  // namespace pouflow
