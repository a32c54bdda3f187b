#pragma once

#include <array>
#include <memory>
#include <optional>

#include "pouflow/domain/greens_term.hpp"
#include "pouflow/domain/reflection.hpp"
#include "pouflow/solver/device/coarse_strengths.hpp"
#include "pouflow/stokes/device/direct_sums.hpp"
#include "pouflow/stokes/device/fast_sums.hpp"

namespace pouflow::detail {

/// An item is a target. It finds its image in a wall, and its height.
struct MirrorTargets {
  double wall;
  const double* points;
  double *images, *heights;

  POUFLOW_INLINE void operator()(long item) const {
    const Vector3 image = GreensTerm::mirrored(at(points, item), wall);
    set_row(images, item, image);
    heights[item] = wall - image.y();
  }
};

/// One term of a Green's function, summed over the coarse rules of a single rank's surfaces on
/// their device: directly, or by an FMM that is planned once for each kind of source.
class DeviceFarFlow {
 public:
  /// `bounds` holds the targets and their images. The tolerance is the FMM's; zero allows none.
  DeviceFarFlow(const SurfaceBatch& surfaces, const GreensTerm& term, Bounds bounds,
                Precision precision, double tolerance)
      : arena_(surfaces.executor()),
        bounds_(std::move(bounds)),
        precision_(term.is_direct() ? precision : Precision::full),
        tolerance_(tolerance),
        points_(surfaces.points()),
        targets_{surfaces.local_targets(), points_} {
    if (!term.mirror) return;
    const MirrorTargets mirror{*term.mirror, points_, arena_.take(3 * targets_.count),
                               arena_.take(targets_.count)};
    executor().launch_on_device(targets_.count, mirror);
    targets_.points = mirror.images;
    targets_.heights = mirror.heights;
  }

  /// This object must outlive the result.
  AddFlow of(const StrengthArrays& strengths, double* flow) const {
    const SourceArrays all{targets_.count, points_, strengths.forces, strengths.densities,
                           strengths.normals};
    if (device_takes_fmm(all.count, all.count, precision_, tolerance_))
      return [this, all, flow] { add_fast(all, flow); };
    const auto sums = std::make_shared<DirectSums>(executor());
    sums->add_sum(sums->add_sources(all, bounds_.center(), bounds_.half_width()), targets_, {},
                  precision_, flow);
    sums->lay_out();
    return [sums] { sums->run(); };
  }

 private:
  const Executor& executor() const { return arena_.executor(); }

  void add_fast(const SourceArrays& all, double* flow) const {
    for (const bool stresslets : {false, true}) {
      if ((stresslets ? all.densities : all.forces) == nullptr) continue;
      SourceArrays one_kind = all;
      (stresslets ? one_kind.forces : one_kind.densities) = nullptr;
      planned(stresslets).add_to(flow, one_kind, targets_);
    }
  }

  /// The host builds the octree, so it needs the points.
  const DeviceFmm& planned(bool stresslets) const {
    std::optional<DeviceFmm>& fmm = planned_[stresslets ? 1 : 0];
    if (fmm) return *fmm;
    const Vectors points = executor().download(points_, targets_.count);
    const Vectors images =
        targets_.heights != nullptr ? executor().download(targets_.points, targets_.count) : points;
    const Scalars unread;
    return fmm.emplace(executor(),
                       PairSum{.sources = {points, points, stresslets ? &points : nullptr},
                               .targets = images,
                               .heights = targets_.heights != nullptr ? &unread : nullptr,
                               .plain_precision = precision_},
                       tolerance_);
  }

  Arena arena_;
  Bounds bounds_;
  Precision precision_;
  double tolerance_;
  const double* points_;
  TargetArrays targets_;
  mutable std::array<std::optional<DeviceFmm>, 2> planned_;
};

}  // namespace pouflow::detail
