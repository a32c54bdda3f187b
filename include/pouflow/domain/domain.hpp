#pragma once

#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/support/arrays.hpp"

namespace pouflow::detail {

class GreensTerm;
struct SampledSurface;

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

  virtual bool has_walls() const = 0;
  virtual std::optional<Wall> nearest_wall(const Vector3& x) const = 0;

  /// The least distance from a surface to a wall; infinite if there is none.
  virtual double wall_gap(const SampledSurface& surface) const = 0;

  /// Which rule an ambient flow breaks near a surface; empty if it breaks none.
  virtual std::string flow_violation(const SampledSurface& surface,
                                     const FlowField& flow) const = 0;

  /// By name, the numbers that a resumed run must not change. Checkpoints store them.
  virtual Parameters parameters() const = 0;

  bool contains(const Vector3& x) const {
    const auto wall = nearest_wall(x);
    return !wall || wall->distance >= 0;
  }
};

}  // namespace pouflow::detail
