#pragma once

#include <memory>
#include <optional>

#include "pouflow/discretization/coarse_strengths.hpp"
#include "pouflow/stokes/device/copied_sums.hpp"

namespace pouflow::detail {

/// One term of a Green's function on a device, summed over fixed points: directly, or by an FMM
/// that is planned once for each kind of source.
class DeviceFarFlow {
 public:
  /// The images have `heights` if they are a wall's. The tolerance is the FMM's; zero allows none.
  DeviceFarFlow(const Executor& executor, Vectors points, Vectors images, Scalars heights,
                Precision precision, double tolerance)
      : arena_(executor),
        points_(std::move(points)),
        images_(std::move(images)),
        heights_(std::move(heights)),
        precision_(precision),
        tolerance_(tolerance),
        sources_{points_.rows(), arena_.borrow(points_)},
        targets_(copied_targets(arena_, geometry(false))) {
    arena_.send();
  }

  /// This object must outlive the result.
  AddFlow of(const StrengthArrays& strengths, double* flow) const {
    SourceArrays all = sources_;
    all.forces = strengths.forces;
    all.densities = strengths.densities;
    all.normals = strengths.normals;
    if (device_takes_fmm(geometry(false), tolerance_) && all_finite(points_))
      return [this, all, flow] { add_fast(all, flow); };
    const auto sums = std::make_shared<DirectSums>(arena_.executor());
    const Bounds bounds = Bounds::around(points_, images_);
    sums->add_sum(sums->add_sources(all, bounds.center(), bounds.half_width()), targets_, {},
                  precision_, flow);
    sums->lay_out();
    return [sums] { sums->run(); };
  }

 private:
  /// A sum with the right points and kind of source, but no strengths.
  PairSum geometry(bool has_stresslets) const {
    return {.sources = {points_, points_, has_stresslets ? &points_ : nullptr},
            .targets = images_,
            .heights = heights_.size() > 0 ? &heights_ : nullptr,
            .plain_precision = precision_};
  }

  void add_fast(const SourceArrays& all, double* flow) const {
    for (const bool stresslets : {false, true}) {
      if ((stresslets ? all.densities : all.forces) == nullptr) continue;
      SourceArrays one_kind = all;
      (stresslets ? one_kind.forces : one_kind.densities) = nullptr;
      std::optional<DeviceFmm>& fmm = planned_[stresslets ? 1 : 0];
      if (!fmm) fmm.emplace(arena_.executor(), geometry(stresslets), tolerance_);
      fmm->add_to(flow, one_kind, targets_);
    }
  }

  Arena arena_;
  Vectors points_, images_;
  Scalars heights_;
  Precision precision_;
  double tolerance_;
  SourceArrays sources_;
  TargetArrays targets_;
  mutable std::array<std::optional<DeviceFmm>, 2> planned_;
};

}  // namespace pouflow::detail
