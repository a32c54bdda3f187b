#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/domain/driven_flow.hpp"
#include "pouflow/domain/greens_term.hpp"
#include "pouflow/domain/reflection.hpp"
#include "pouflow/domain/wall_sheet.hpp"
#include "pouflow/spatial/lattice.hpp"

namespace pouflow::detail {

/// A flow at one time, at many points.
using FlowField = std::function<Vectors(const Vectors&)>;

/// The relative errors allowed in the flow that a duct's walls add, and in a box's Ewald sum.
struct DomainTolerances {
  double wall = 1e-5, ewald = 1e-5;
};

/// The interface to the fluid's domain: its Green's function, its walls and the flows it allows.
/// The defaults are those of a fluid without walls.
class Domain {
 public:
  /// The part of a periodic domain that repeats.
  struct UnitCell {
    /// Zero along an axis where nothing repeats.
    Vector3 periods = uniform_vector(0);
    double volume = 0;
    /// In a duct, the area of the cross-section to which the mean speed refers.
    double section = 0;
  };

  using Parameters = std::vector<std::pair<std::string, std::vector<double>>>;

  virtual ~Domain() = default;

  /// The y of its wall, if that is one plane. Its images then give the Green's function.
  std::optional<double> plane() const {
    return walls_.kind == WallFormula::plane ? std::optional(walls_.y) : std::nullopt;
  }

  /// The terms of the Green's function that have a closed form. The direct one is the first.
  std::vector<GreensTerm> greens_function() const {
    return plane() ? std::vector<GreensTerm>{{}, {plane()}} : std::vector<GreensTerm>(1);
  }

  /// What walls or periodic images add to those terms; null if nothing. All ranks must call this.
  virtual std::unique_ptr<const Reflection> reflection(
      const Reflection::Request& /*request*/) const {
    return nullptr;
  }

  /// The same for the surfaces of a single rank, on their device. Null if it needs the host.
  virtual std::unique_ptr<const DeviceReflection> device_reflection(
      const DeviceReflection::Request& /*request*/) const {
    return nullptr;
  }

  bool has_walls() const { return walls_.exist(); }
  /// For the host, and for an executor.
  const WallFormula& walls() const { return walls_; }
  virtual WallFormula walls_on(const Executor& /*executor*/) const { return walls_; }
  /// Whether the fluid lies between walls, so that a pressure can drive it.
  virtual bool confines() const { return false; }
  virtual UnitCell unit_cell() const { return {}; }

  std::optional<NearestWall> nearest_wall(const Vector3& x) const {
    return has_walls() ? std::optional(walls_.nearest(x)) : std::nullopt;
  }

  /// The least distance from a surface to a wall; infinite if there is none.
  virtual double wall_gap(const SampledSurface& /*surface*/) const { return INFINITY; }

  /// Why an ambient flow is invalid near these points; empty if it is valid.
  virtual std::string flow_violation(const Vectors& /*points*/, const FlowField& /*flow*/) const {
    return {};
  }

  /// The flow of unit mean speed along x, in a domain that confines.
  virtual Vectors pressure_driven_flow(const Vectors& points) const {
    Vectors flow(points.rows(), 3);
    parallel_for(points.rows(),
                 [&](Index i) { set_row(flow, i, walls_.driven_flow(at(points, i))); });
    return flow;
  }

  /// The same on a device, times a mean speed, at the surfaces' `TargetsAndCenters`.
  virtual Array<double> device_driven_flow(const SurfaceBatch& surfaces, double speed) const {
    const Executor& executor = surfaces.executor();
    const TargetsAndCenters points(surfaces);
    Array<double> flow = executor.array(3 * points.size);
    executor.launch_on_device(points.size,
                              DriveFlow{walls_on(executor), points, speed, flow.data()});
    return flow;
  }

  /// In a duct, the least distance from the axis to a wall.
  virtual double least_half_width() const { return 0; }
  /// Whether the pressure-driven flow is the same at every x between these two.
  virtual bool is_uniform(double /*from*/, double /*to*/) const { return true; }

  /// The walls along a region, as grids of points.
  virtual std::vector<WallSheet> sheets(const Bounds& /*region*/) const { return {}; }

  /// By name, the numbers that a resumed run must not change. Checkpoints store them.
  virtual Parameters parameters() const = 0;

  Lattice lattice(double slide = 0) const { return Lattice(unit_cell().periods, slide); }
  bool repeats() const { return lattice().repeats(); }

  bool contains(const Vector3& x) const {
    const auto wall = nearest_wall(x);
    return !wall || wall->distance >= 0;
  }

 protected:
  /// For a constructor.
  void set_walls(const WallFormula& formula) { walls_ = formula; }

  /// The `parameters` of a duct or a box. `kind` numbers its type. A duct's periods count as sizes.
  Parameters bounded_parameters(double kind, std::vector<double> sizes) const {
    const Vector3 periods = unit_cell().periods;
    if (confines() && repeats()) sizes.insert(sizes.end(), {periods.x(), periods.y(), periods.z()});
    return {{"wall", {NAN}}, {"type of domain", {kind}}, {"domain's size", std::move(sizes)}};
  }

 private:
  WallFormula walls_;
};

}  // namespace pouflow::detail
