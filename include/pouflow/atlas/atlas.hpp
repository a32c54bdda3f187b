#pragma once

#include <concepts>
#include <memory>
#include <vector>

#include "pouflow/atlas/cover.hpp"
#include "pouflow/atlas/transfer.hpp"

namespace pouflow {
namespace detail {

template <class F>
concept SphereMap = requires(const F& map, const Vector3& p) {
  { map(p) } -> std::convertible_to<Vector3>;
};

template <SphereMap Map>
Vectors sample(const Map& map, const Vectors& points) {
  Vectors values(points.rows(), 3);
  for (Index i = 0; i < points.rows(); ++i) {
    const Vector3 p = at(points, i);
    values.row(i) = Vector3(map(p));
  }
  return values;
}

/// Lets the library reach what its public classes keep from users.
struct Internals {
  template <std::destructible Handle>
  static auto& of(Handle& handle) {
    return handle.internals_;
  }
};

}  // namespace detail

/// Overlapping grids on the unit sphere. Copies are cheap and share their data.
template <ChartFamily Charts = Hemispheres>
class Atlas {
 public:
  explicit Atlas(int resolution, const AtlasOptions& options = {}, const Charts& charts = {})
      : Atlas(std::vector<int>(charts.count(), resolution), options, charts) {}

  /// One resolution for each chart.
  explicit Atlas(const std::vector<int>& resolutions, const AtlasOptions& options = {},
                 const Charts& charts = {})
      : internals_(std::make_shared<detail::Cover>(charts, resolutions, options)),
        blending_(std::make_shared<detail::Transfer>(detail::Transfer::blending(internals_))) {}

  Index size() const { return internals_->size(); }

  /// Unit vectors, chart after chart.
  const Vectors& nodes() const { return internals_->nodes(); }

  /// Solid angles, with the partition of unity in them: `weights().dot(f)` integrates f.
  const Scalars& weights() const { return internals_->weights(); }

  /// The values of a map at the nodes.
  template <detail::SphereMap Map>
  Vectors sample(const Map& map) const {
    return detail::sample(map, nodes());
  }

  /// The weighted mean of all charts' values at each node.
  template <int Components>
  Field<Components> blend(const Field<Components>& field) const {
    detail::require_rows(field, size(), "the field");
    return (*blending_)(field);
  }

  /// A field at any unit vectors.
  template <int Components>
  Field<Components> interpolate(const Field<Components>& field, const Vectors& points) const {
    detail::require_rows(field, size(), "the field");
    detail::require(((points.rowwise().norm().array() - 1).abs() < 1e-8).all(),
                    "the points must be unit vectors");
    return detail::Transfer(internals_, points)(field);
  }

 private:
  friend detail::Internals;
  std::shared_ptr<const detail::Cover> internals_;
  std::shared_ptr<const detail::Transfer> blending_;
};

}  // namespace pouflow
