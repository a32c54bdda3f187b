#pragma once

#include <memory>
#include <string>
#include <vector>

#include "pouflow/solver/capsule_set.hpp"
#include "pouflow/solver/contact/contact.hpp"

namespace pouflow::detail {

/// The local capsules' layers on their coarse rules, as one set of sources.
inline SourceSet coarse_sources(const CapsuleSet& capsules, const Layers& layers) {
  std::vector<SourceSet> parts(capsules.local_count());
  for_each_capsule(capsules.local_count(), [&](Index i) {
    const Layer& layer = layers.of_capsules[i];
    if (!layer.empty()) parts[i] = coarse_sources(capsules[i], layers.kind, layer);
  });
  return SourceSet::joined(parts);
}

/// For each capsule, whether it is rigid or too viscous to yield to a lubrication film.
inline std::vector<bool> unyielding(const CapsuleModels& models) {
  std::vector<bool> result;
  for (const CapsuleModel& model : models) result.push_back(model.viscosity_ratio > 20);
  return result;
}

/// A request for the walls' flow alone, in full precision, at the local capsules' targets.
inline Reflection::Request reflection_request(const FlowProblem& problem,
                                              const CapsuleModels& models,
                                              const CapsuleSet& capsules) {
  Reflection::Request request{capsules.local(), unyielding(models), problem.communicator.get(),
                              &problem.backends};
  request.lattice = capsules.lattice();
  return request;
}

/// The flow of all layers at the local capsules' targets. A surface's flow on itself is a
/// regularized sum. For the rest, each term of the Green's function is one sum over all coarse
/// rules, corrected where surfaces are close. Between walls and on a lattice, the domain's
/// reflection does that sum.
///
/// The host and a device plan these sums in different ways. This base class has what they share.
class Interactions {
 public:
  Interactions(const Interactions&) = delete;
  Interactions& operator=(const Interactions&) = delete;
  virtual ~Interactions() = default;

  /// The flow of the local and the remote layers. The result is collective, and the layers must
  /// outlive it.
  virtual FlowOperator flow_of(const LayerBatch& layers) const = 0;

  virtual Touches touches() const = 0;

  /// Why the walls may miss their tolerance; empty if they should not.
  virtual std::string shortfall() const { return reflection_ ? reflection_->shortfall() : ""; }

 protected:
  /// If the capsules are `alone`, there is only each one's flow on itself.
  Interactions(const FlowProblem& problem, const CapsuleSet& capsules, bool alone)
      : problem_(problem), capsules_(capsules) {
    for (const GreensTerm& term : problem.domain->greens_function()) {
      if (!alone && (!term.is_direct() || problem.has_neighbours())) terms_.push_back(term);
    }
  }

  const FlowProblem& problem() const { return problem_; }
  const CapsuleSet& capsules() const { return capsules_; }
  const std::vector<GreensTerm>& terms() const { return terms_; }
  /// Of the sums between surfaces.
  Precision between() const { return between_; }

  /// Takes single precision between surfaces if that is allowed, and floats can tell the places of
  /// all ranks' images apart to 1e-4 of the `finest` spacing of the targets. It is collective.
  void choose_precision(const Bounds& images, double finest) {
    if (!problem_.options.single_between || (terms_.empty() && !problem_.domain->confines()))
      return;
    std::array<double, 7> largest{-finest};
    for (int k = 0; k < 3; ++k) {
      largest[1 + k] = images.high[k];
      largest[4 + k] = -images.low[k];
    }
    problem_.communicator->all_reduce(largest, Communicator::Reduction::maximum);
    const double width = largest_component(Vector3(&largest[1]) + Vector3(&largest[4]));
    if (6e-8 * width < -1e-4 * largest[0]) between_ = Precision::single;
  }

  /// The images of all local capsules' targets under each term, on the host.
  std::vector<Vectors> images_on_host() const {
    std::vector<Vectors> images;
    for (const GreensTerm& term : terms_) {
      images.push_back(term.images(Reflection::Request{capsules_.local(), {}}.targets()));
    }
    return images;
  }

  /// Prepares `add_far_flow`. It is collective.
  void plan_far_flow(const CapsuleModels& models, std::vector<Vectors> images) {
    Reflection::Request request = reflection_request(problem_, models, capsules_);
    request.precision = between_;
    request.with_direct = !terms_.empty();
    reflection_ = problem_.domain->reflection(request);
    images_ = std::move(images);
  }

  /// Adds the flow of the coarse rules and of the reflection to the first rows of a field, with the
  /// layers on the host. The first call for a LayerBatch fills `planned`. It is collective.
  void add_far_flow(const std::vector<Layers>& all, std::vector<Summation>& planned,
                    Vectors& total) const {
    if (reflection_) return parallel_add(total, 1, reflection_->flow(all));
    std::size_t next = 0;
    const Summation sum = [&](PairSum pairs) {
      pairs.plain_precision = between_;
      if (next == planned.size()) planned.push_back(problem_.backends.plan_global(pairs));
      return planned[next++](pairs);
    };
    for (std::size_t k = 0; k < all.size() && !terms_.empty(); ++k) {
      const SourceSet sources = coarse_sources(capsules_, all[k]);
      for (std::size_t t = 0; t < terms_.size(); ++t)
        parallel_add(total, 1, terms_[t].flow(sources.view(), images_[t], sum));
    }
  }

  /// The layers of the local capsules and the ghosts, on the host. It is collective.
  std::vector<Layers> exchanged(const LayerBatch& layers) const {
    std::vector<Layers> all = layers.download();
    for (Layers& own : all) capsules_.append_ghosts(own.of_capsules);
    return all;
  }

 private:
  const FlowProblem& problem_;
  const CapsuleSet& capsules_;
  std::vector<GreensTerm> terms_;
  std::vector<Vectors> images_;
  std::unique_ptr<const Reflection> reflection_;
  Precision between_ = Precision::full;
};

}  // namespace pouflow::detail
