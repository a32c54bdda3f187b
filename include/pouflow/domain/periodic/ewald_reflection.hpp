#pragma once

#include <utility>
#include <vector>

#include "pouflow/domain/periodic/mean_flow.hpp"
#include "pouflow/domain/reflection.hpp"
#include "pouflow/parallel/distributed_ewald.hpp"

namespace pouflow::detail {

/// The flow of the capsules' coarse rules and of all their images in a periodic box. Its mean over
/// the box is zero.
class EwaldReflection final : public Reflection {
 public:
  EwaldReflection(const Request& request, double tolerance)
      : request_(request), rows_(request.rows()), sum_(planned_sum(request, tolerance)) {}

  Vectors flow(const std::vector<Layers>& all) const override {
    EwaldStrengths strengths;
    Vectors moments = zeros(rows_.size());
    for (const Layers& layers : all) {
      const bool is_double = layers.kind == LayerKind::double_layer;
      (is_double ? strengths.has_stresslets : strengths.has_forces) = true;
      if (is_double) strengths.normals.resize(rows_.total_rows(), 3);
      (is_double ? strengths.densities : strengths.forces) = rows_.stack([&](Index i) {
        const SurfaceState& surface = request_.surfaces[i];
        SourceSet set = coarse_sources(surface, layers.kind, layers.of_capsules[i]);
        if (is_double) {
          rows_.put(set.normals, i, strengths.normals);
          set_row(moments, i,
                  weighted_sum(row_dots(set.strengths, set.normals), surface.from_center()));
        }
        return std::move(set.strengths);
      });
    }
    if (!strengths.has_stresslets) return sum_(strengths);
    // The Ewald sum leaves out the double layers' mean flow.
    const Vectors moment = one_row(weighted_sum(filled<1>(moments.rows(), 1), moments));
    return translated(sum_(strengths), mean_flow_factor(request_.lattice) *
                                           at(request_.communicator->sum(moment), 0));
  }

 private:
  static DistributedEwald planned_sum(const Request& request, double tolerance) {
    Vectors sources = Request{request.surfaces, {}}.targets();
    Vectors targets = request.targets();
    const Communicator& communicator = *request.communicator;
    const double points =
        communicator.sum(static_cast<double>(sources.rows() + targets.rows())) / 2;
    const auto parameters = EwaldParameters::choose(tolerance, request.lattice, points);
    return {request.lattice, parameters,        std::move(sources),        std::move(targets),
            communicator,    request.precision, request.backends->executor};
  }

  Request request_;
  RowBlocks rows_;
  DistributedEwald sum_;
};

/// The same flow, planned and summed on a device.
class DeviceEwaldReflection final : public DeviceReflection {
 public:
  DeviceEwaldReflection(const Request& request, double tolerance)
      : surfaces_(request.surfaces),
        mean_factor_(mean_flow_factor(request.lattice)),
        sum_(planned_sum(surfaces_, request.lattice, request.precision, tolerance)) {}

  AddFlow of(const LayerBatch& /*layers*/, const StrengthArrays& coarse,
             double* flow) const override {
    return [this, coarse, flow] { add_to(flow, coarse); };
  }

 private:
  void add_to(double* flow, const StrengthArrays& strengths) const {
    sum_.add_to(flow, strengths);
    if (strengths.densities == nullptr) return;
    const Executor& executor = surfaces_.executor();
    const Index count = surfaces_.size();
    const Array<double> moments = executor.array(3 * count);
    executor.run_on_device(count, 0,
                           FindLayerMoments{surfaces_.views(), strengths, moments.data()});
    executor.run_on_device(
        count, 0, AddMeanFlow{surfaces_.views(), moments.data(), count, mean_factor_, flow});
  }

  static DeviceEwald planned_sum(const SurfaceBatch& surfaces, const Lattice& lattice,
                                 Precision precision, double tolerance) {
    const Executor& executor = surfaces.executor();
    const Index count = surfaces.local_targets();
    const Array<double> homes = executor.array(3 * count);
    executor.launch_on_device(count, MoveHome{lattice, surfaces.points(), homes.data()});
    const Bounds cell{-0.5 * lattice.periods(), 0.5 * lattice.periods()};
    return {executor,
            {lattice, EwaldParameters::choose(tolerance, lattice, static_cast<double>(count)),
             precision, cell},
            homes,
            homes};
  }

  const SurfaceBatch& surfaces_;
  double mean_factor_;
  DeviceEwald sum_;
};

}  // namespace pouflow::detail
