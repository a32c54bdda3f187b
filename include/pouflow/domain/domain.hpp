#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/domain/reflection.hpp"
#include "pouflow/domain/wall_sheet.hpp"

namespace pouflow::detail {

class GreensTerm;

/// A flow at one time, at many points.
using FlowField = std::function<Vectors(const Vectors&)>;

/// The seam for the space that the fluid fills: its Green's function, its walls, and the flows that
/// it allows.
class Domain {
 public:
  /// The nearest wall, as seen from a point.
  struct Wall {
    double distance;  // negative behind it
    Vector3 normal;   // into the fluid
  };
  using Parameters = std::vector<std::pair<std::string, std::vector<double>>>;

  virtual ~Domain() = default;

  /// The terms whose sum is the Green's function. They live as long as the domain.
  virtual std::vector<const GreensTerm*> greens_function() const = 0;

  /// What walls add to those terms; null if they add nothing. Making one is collective.
  virtual std::unique_ptr<const Reflection> reflection(
      const Reflection::Request& /*request*/) const {
    return nullptr;
  }

  virtual bool has_walls() const = 0;
  /// Whether the fluid lies between walls, so that a pressure can drive it.
  virtual bool confines() const { return false; }
  virtual std::optional<Wall> nearest_wall(const Vector3& x) const = 0;

  /// The least distance from a surface to a wall; infinite if there is none.
  virtual double wall_gap(const SampledSurface& surface) const = 0;

  /// Which rule an ambient flow breaks near some points; empty if it breaks none.
  virtual std::string flow_violation(const Vectors& points, const FlowField& flow) const = 0;

  /// The flow of unit mean speed along x, in a domain that confines.
  virtual Vectors pressure_driven_flow(const Vectors& points) const { return zeros(points.rows()); }

  /// The walls along a region.
  virtual std::vector<WallSheet> sheets(const Bounds& /*region*/) const { return {}; }

  /// By name, the numbers that a resumed run must not change. Checkpoints store them.
  virtual Parameters parameters() const = 0;

  bool contains(const Vector3& x) const {
    const auto wall = nearest_wall(x);
    return !wall || wall->distance >= 0;
  }
};

}  // namespace pouflow::detail
