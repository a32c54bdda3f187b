#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "pouflow/discretization/surface_batch.hpp"
#include "pouflow/parallel/ghost_exchange.hpp"
#include "pouflow/solver/capsule_model.hpp"
#include "pouflow/solver/flow_problem.hpp"
#include "pouflow/spatial/periodic_balls.hpp"

namespace pouflow::detail {

/// The surfaces of a rank's local capsules, followed by those of its ghost capsules: the ones of
/// other ranks that are near. Making one is collective.
class CapsuleSet {
 public:
  /// The distance from a surface within which other capsules need it. Without one there are no
  /// ghosts, and no search for neighbours.
  using Halo = std::function<double(const SurfaceState&)>;

  /// `layout` is that of the models, and of their stacked states.
  CapsuleSet(const FlowProblem& problem, const CapsuleModels& models,
             std::shared_ptr<const SurfaceLayout> layout, const Array<double>& states,
             const Lattice& lattice, Halo halo)
      : lattice_(lattice), halo_(std::move(halo)), batch_(std::move(layout), states) {
    for (const CapsuleModel& model : models) numbers_.push_back(model.number);
    if (!halo_ || problem.communicator->size() == 1) return;
    ghosts_.emplace(*problem.communicator, extents(), lattice);
    import_ghosts(*problem.discretizations);
  }

  /// The same on the host.
  static CapsuleSet on_host(const FlowProblem& problem, const CapsuleModels& models,
                            const std::vector<Vectors>& states, const Lattice& lattice, Halo halo) {
    std::vector<const Discretization*> schemes;
    for (const CapsuleModel& model : models) schemes.push_back(model.discretization);
    return {problem,
            models,
            std::make_shared<SurfaceLayout>(Executor(), std::move(schemes)),
            Executor().upload(parallel_stacked(states, std::identity{})),
            lattice,
            std::move(halo)};
  }

  const Lattice& lattice() const { return lattice_; }
  const SurfaceBatch& batch() const { return batch_; }
  Index local_count() const { return batch_.local_count(); }
  Index size() const { return batch_.size(); }

  /// The surfaces on the host, which must first copy and measure those of a device.
  const SurfaceState& operator[](Index i) const { return batch_[i]; }
  std::span<const SurfaceState> local() const { return batch_.all().first(local_count()); }

  /// A capsule's place among those of all ranks.
  Index number(Index i) const { return numbers_[i]; }

  /// A search structure over the capsules' bounding balls, on the host. It needs a halo.
  const PeriodicBalls& balls() const {
    std::call_once(search_->once, [&] {
      search_->extents = extents();
      search_->balls = GhostExchange::balls_of(search_->extents, lattice_);
    });
    return search_->balls;
  }

  /// The other local capsules, and the images of any, that may be within the halo of capsule i.
  std::vector<PeriodicImage> local_neighbours(Index i) const {
    const PeriodicBalls& all = balls();
    std::vector<PeriodicImage> result =
        all.within(search_->extents[i].center, search_->extents[i].range);
    std::erase_if(result, [&](const PeriodicImage& j) {
      return j.is_original_of(i) || j.index >= local_count();
    });
    return result;
  }

  /// Given a value for each local capsule, appends those of the ghosts. It is collective.
  template <std::copyable T>
  void append_ghosts(std::vector<T>& values) const {
    if (ghosts_) ghosts_->append_ghosts(values);
  }

 private:
  struct Message {
    std::int64_t number = 0, resolution = 0;
    Vectors state;

    template <Archive A>
    void fields(A& a) {
      a(number, resolution, state);
    }
  };

  struct Search {
    std::once_flag once;
    std::vector<GhostExchange::Item> extents;
    PeriodicBalls balls;
  };

  std::vector<GhostExchange::Item> extents() const {
    std::vector<GhostExchange::Item> items;
    for (const SurfaceState& surface : batch_.all()) {
      items.push_back(
          {surface.center, surface.bounding_radius, surface.bounding_radius + halo_(surface)});
    }
    return items;
  }

  void import_ghosts(const DiscretizationCache& discretizations) {
    std::vector<Message> messages(local_count());
    for (Index i = 0; i < local_count(); ++i)
      messages[i] = {numbers_[i], batch_[i].discretization->resolution(), batch_[i].state};
    append_ghosts(messages);
    messages.erase(messages.begin(), messages.begin() + local_count());
    for (const Message& message : messages) numbers_.push_back(message.number);
    std::vector<SurfaceState> ghosts(messages.size());
    for_each_capsule(std::ssize(ghosts), [&](Index i) {
      ghosts[i] = SurfaceState(discretizations.at(messages[i].resolution), messages[i].state);
    });
    batch_ = SurfaceBatch(std::move(batch_), std::move(ghosts));
  }

  Lattice lattice_;
  Halo halo_;
  SurfaceBatch batch_;
  std::vector<Index> numbers_;
  std::optional<GhostExchange> ghosts_;
  std::unique_ptr<Search> search_ = std::make_unique<Search>();
};

}  // namespace pouflow::detail
