#pragma once

#include "pouflow/domain/reflection.hpp"
#include "pouflow/parallel/ewald.hpp"
#include "pouflow/stokes/ewald/parameters.hpp"
#include "pouflow/support/rows.hpp"

#include <algorithm>
#include <string>
#include <vector>

namespace pouflow::detail {

/// The flow of the capsules' coarse rules and of all their images in a periodic box. Its mean over
/// the box is zero.
class EwaldReflection final : public Reflection {
 public:
  EwaldReflection(const Request& request, double tolerance) : request_(request) {
    Request of_surfaces = request;
    of_surfaces.probes = nullptr;
    const Vectors sources = of_surfaces.targets();
    const Vectors& targets = request.probes != nullptr ? *request.probes : sources;
    source_count_ = sources.rows();
    const Communicator& communicator = *request.communicator;
    const double points =
        communicator.sum(static_cast<double>(sources.rows() + targets.rows())) / 2;
    sum_ = plan_ewald_sum({request.lattice,
                           EwaldParameters::choose(tolerance, request.lattice, points), sources,
                           targets, communicator, request.precision});
  }

  Vectors flow(const std::vector<Layers>& all) const override {
    EwaldStrengths strengths;
    Vectors moment = zeros(1);
    for (const Layers& layers : all) {
      const bool is_double = layers.kind == LayerKind::double_layer;
      (is_double ? strengths.has_stresslets : strengths.has_forces) = true;
      Vectors& values = is_double ? strengths.densities : strengths.forces;
      values = zeros(source_count_);
      if (is_double) strengths.normals = values;
      Index first = 0;
      for (std::size_t i = 0; i < request_.surfaces.size(); ++i) {
        const SurfaceState& surface = request_.surfaces[i];
        const Layer& layer = layers.of_capsules[i];
        const Index row = std::exchange(first, first + surface.targets.size());
        if (layer.empty()) continue;
        const SourceSet set = coarse_sources(surface, layers.kind, layer.at_targets);
        std::copy_n(set.strengths.data(), set.strengths.size(), &values(row, 0));
        if (!is_double) continue;
        std::copy_n(set.normals.data(), set.normals.size(), &strengths.normals(row, 0));
        add_to_row(moment, 0,
                   weighted_sum(row_dots(set.strengths, set.normals), surface.from_center()));
      }
    }
    if (!strengths.has_stresslets) return sum_(strengths);
    // The Ewald sum has zero mean, but a double layer does not: a constant density q gives -8 pi q
    // inside its surface, and nothing outside. So add that mean.
    const Vector3& size = request_.lattice.periods();
    return translated(sum_(strengths), -8 * pi / (size.x() * size.y() * size.z()) *
                                           at(request_.communicator->sum(moment), 0));
  }

  double pressure_drop(const std::vector<Layers>& /*layers*/) const override { return 0; }
  std::string shortfall() const override { return {}; }

 private:
  Request request_;
  Index source_count_ = 0;
  EwaldSummation sum_;
};

}  // namespace pouflow::detail
