#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "pouflow/solver/capsule_batch.hpp"
#include "pouflow/solver/device/far_flow.hpp"
#include "pouflow/solver/device/near_flow.hpp"
#include "pouflow/solver/device/survey.hpp"
#include "pouflow/solver/interactions.hpp"

namespace pouflow::detail {

/// The interactions of capsules that live on a device, which plans and sums them by itself. On
/// several ranks, the layers pass through the host for their exchange and for the far flow.
class DeviceInteractions final : public Interactions {
 public:
  DeviceInteractions(const FlowProblem& given, const CapsuleBatch& batch, const CapsuleSet& set,
                     bool alone)
      : Interactions(given, set, alone),
        surfaces_(set.batch()),
        sites_{surfaces_.views(),
               batch.materials(),
               set.size(),
               set.local_count(),
               !terms().empty() && terms().front().is_direct() ? 1 : 0,
               given.domain->plane().value_or(0),
               given.options.clearance},
        site_count_(std::ssize(terms()) * set.size()),
        near_(surfaces_, sites_, site_count_, set.lattice()) {
    if (alone || (terms().empty() && !given.domain->confines())) return;
    const Survey survey = surveyed();
    choose_precision(terms().empty() ? Bounds{} : survey.bounds, survey.finest);
    needs_host_ = given.communicator->size() > 1;
    if (needs_host_) {
      plan_far_flow(batch.models(), images_on_host());
      return;
    }
    reflection_ = given.domain->device_reflection(
        {surfaces_, unyielding(batch.models()), between(), !terms().empty(), set.lattice()});
    if (reflection_) return;
    far_.reserve(terms().size());
    for (const GreensTerm& term : terms())
      far_.emplace_back(surfaces_, term, survey.bounds, between(), given.backends.device_tolerance);
  }

  FlowOperator flow_of(const LayerBatch& layers) const override {
    return [this, own = std::make_shared<Sums>(*this, layers), &layers] {
      const Array<double>& total = own->total;
      if (needs_host_) {
        const std::vector<Layers> all = exchanged(layers);
        layers.upload(all, capsules().local_count());
        Vectors far = parallel_zeros(total.size() / 3);
        add_far_flow(all, own->planned, far);
        executor().copy_in(total.data(), far.data(), total.size());
      } else {
        executor().launch_on_device(total.size(), Clear<double>{total.data()});
      }
      if (own->near) own->near->add();
      if (!own->far.empty()) own->coarse.update();
      for (const AddFlow& add : own->far) add();
      return TargetFlow{total.data(), total.data() + total.size() / 2};
    };
  }

  Touches touches() const override { return near_.touches(); }

  std::string shortfall() const override {
    return reflection_ ? reflection_->shortfall() : Interactions::shortfall();
  }

 private:
  /// What depends on the arrays of the layers.
  struct Sums {
    /// Each capsule's flow on itself goes to rows of its own, below the rest.
    Array<double> total;
    CoarseStrengths coarse;
    std::optional<DeviceNearFlow> near;
    std::vector<AddFlow> far;
    std::vector<Summation> planned;

    Sums(const DeviceInteractions& owner, const LayerBatch& layers)
        : total(owner.executor().array(6 * owner.surfaces_.local_targets())),
          coarse(owner.surfaces_, layers) {
      if (total.size() == 0) return;
      near.emplace(DeviceNearFlow::Request{
          owner.surfaces_, owner.sites_, owner.site_count_, owner.near_, layers, coarse,
          owner.problem().options.precision, owner.between(), total.data()});
      if (owner.reflection_)
        far.push_back(owner.reflection_->of(layers, coarse.arrays(), total.data()));
      for (const DeviceFarFlow& term : owner.far_)
        far.push_back(term.of(coarse.arrays(), total.data()));
    }
  };

  const Executor& executor() const { return surfaces_.executor(); }

  /// Its box also holds the images in a wall.
  Survey surveyed() const {
    const Array<Survey> there = executor().array<Survey>(1);
    executor().run_on_device(1, 0,
                             SurveySurfaces{surfaces_.views(), surfaces_.local_count(),
                                            capsules().lattice(), there.data()});
    Survey survey = executor().read(there.data());
    if (problem().domain->plane() && surfaces_.local_count() > 0)
      survey.bounds.include(GreensTerm::mirrored(survey.bounds.high, sites_.mirror));
    return survey;
  }

  const SurfaceBatch& surfaces_;
  Sites sites_;
  Index site_count_;
  DeviceNearPoints near_;
  bool needs_host_ = false;
  std::unique_ptr<const DeviceReflection> reflection_;
  std::vector<DeviceFarFlow> far_;
};

}  // namespace pouflow::detail
