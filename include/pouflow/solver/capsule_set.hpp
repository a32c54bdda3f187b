#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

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

  CapsuleSet(const FlowProblem& problem, const CapsuleModels& models,
             const std::vector<Vectors>& states, const Lattice& lattice, const Halo& halo)
      : lattice_(lattice), local_count_(std::ssize(models)), surfaces_(models.size()) {
    for_each_capsule(local_count_, [&](Index i) {
      surfaces_[i] = SurfaceState(*models[i].discretization, states[i]);
    });
    for (const CapsuleModel& model : models) numbers_.push_back(model.number);
    if (!halo) return;
    measure_extents(halo);
    ghosts_.emplace(*problem.communicator, extents_, lattice);
    if (problem.communicator->size() > 1) import_ghosts(*problem.discretizations);
    measure_extents(halo);
    balls_ = GhostExchange::balls_of(extents_, lattice);
  }

  const Lattice& lattice() const { return lattice_; }
  Index local_count() const { return local_count_; }
  Index size() const { return std::ssize(surfaces_); }
  const SurfaceState& operator[](Index i) const { return surfaces_[i]; }
  std::span<const SurfaceState> all() const { return surfaces_; }
  std::span<const SurfaceState> local() const {
    return {surfaces_.data(), static_cast<std::size_t>(local_count_)};
  }
  /// A capsule's place among those of all ranks.
  Index number(Index i) const { return numbers_[i]; }
  /// A search structure over the capsules' bounding balls.
  const PeriodicBalls& balls() const { return balls_; }

  /// The other local capsules, and the images of any, that may be within the halo of capsule i.
  std::vector<PeriodicImage> local_neighbours(Index i) const {
    std::vector<PeriodicImage> result = balls_.within(extents_[i].center, extents_[i].range);
    std::erase_if(result, [&](const PeriodicImage& j) {
      return j.is_original_of(i) || j.index >= local_count_;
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

  /// Appends the extents of the surfaces that have none yet.
  void measure_extents(const Halo& halo) {
    for (Index i = std::ssize(extents_); i < size(); ++i) {
      const SurfaceState& surface = surfaces_[i];
      extents_.push_back(
          {surface.center, surface.bounding_radius, surface.bounding_radius + halo(surface)});
    }
  }

  void import_ghosts(const DiscretizationCache& discretizations) {
    std::vector<Message> messages(local_count_);
    for (Index i = 0; i < local_count_; ++i)
      messages[i] = {numbers_[i], surfaces_[i].discretization->resolution(), surfaces_[i].state};
    append_ghosts(messages);
    surfaces_.resize(messages.size());
    for (Index i = local_count_; i < size(); ++i) numbers_.push_back(messages[i].number);
    for_each_capsule(size() - local_count_, [&](Index ghost) {
      const Message& message = messages[local_count_ + ghost];
      surfaces_[local_count_ + ghost] =
          SurfaceState(discretizations.at(message.resolution), message.state);
    });
  }

  Lattice lattice_;
  Index local_count_;
  std::vector<SurfaceState> surfaces_;
  std::vector<Index> numbers_;
  std::vector<GhostExchange::Item> extents_;
  std::optional<GhostExchange> ghosts_;
  PeriodicBalls balls_;
};

}  // namespace pouflow::detail
