#pragma once

#include <memory>

#include "pouflow/surface/point_projection.hpp"
#include "pouflow/surface/sampled_surface.hpp"

namespace pouflow::detail {

/// A surface between its targets, as a map from the parameter sphere.
class SurfaceMap {
 public:
  virtual ~SurfaceMap() = default;

  /// The chart to use at a direction: `current` while it is still adequate. Pass -1 for the best.
  virtual int chart_for(const Vector3& /*direction*/, int /*current*/) const { return 0; }
  virtual Vector3 position(const Vector3& direction, int chart) const = 0;
  /// The map's gradient. Only its products with the sphere's tangents are meaningful.
  virtual Matrix3 gradient(const Vector3& direction, int chart) const = 0;
};

class SeriesMap final : public SurfaceMap {
 public:
  /// Both arguments must outlive the map.
  SeriesMap(const Harmonics& harmonics, const Vectors& series)
      : points_{harmonics.tables(), series.data()} {}

  Vector3 position(const Vector3& direction, int /*chart*/) const override {
    return points_.position(direction, 0);
  }

  Matrix3 gradient(const Vector3& direction, int /*chart*/) const override {
    return points_.gradient(direction, 0);
  }

 private:
  SeriesPoints points_;
};

/// Interpolates values at the nodes of an atlas.
class InterpolatedMap final : public SurfaceMap {
 public:
  InterpolatedMap(const ChartGrids& grids, const Vectors& values, const Tensors& gradient)
      : grids_(&grids),
        center_(row_mean(values)),
        positions_(grids, translated(values, -center_)),
        gradient_(grids, gradient) {}

  int chart_for(const Vector3& direction, int current) const override {
    constexpr double least_cosine = 0.45;  // 63 degrees, about the default blending's radius
    const bool stays = current >= 0 && grids_->grid(current).center.dot(direction) >= least_cosine;
    return stays ? current : nearest_chart(*grids_, direction);
  }

  Vector3 position(const Vector3& direction, int chart) const override {
    const auto [x, y, z] = positions_(stencil_at(*grids_, chart, direction, 1));
    return center_ + Vector3(x, y, z);
  }

  Matrix3 gradient(const Vector3& direction, int chart) const override {
    return matrix_from_rows(gradient_(stencil_at(*grids_, chart, direction, 1)).data());
  }

 private:
  const ChartGrids* grids_;
  Vector3 center_;
  Interpolant<3> positions_;
  Interpolant<9> gradient_;
};

/// The map of a surface's state. For any other field in that form, only `position` is valid.
inline std::unique_ptr<const SurfaceMap> map_of(const SampledSurface& surface,
                                                const Vectors& state) {
  if (surface.harmonics != nullptr) return std::make_unique<SeriesMap>(*surface.harmonics, state);
  return std::make_unique<InterpolatedMap>(*surface.grids, state, surface.targets.gradient);
}

}  // namespace pouflow::detail
