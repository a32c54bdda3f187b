#pragma once

#include <concepts>
#include <iterator>
#include <utility>
#include <vector>

#include "pouflow/parallel/communicator.hpp"
#include "pouflow/spatial/bounds.hpp"
#include "pouflow/spatial/periodic_balls.hpp"

namespace pouflow::detail {

/// Which of a rank's local items the other ranks need as ghosts. Making one is collective.
class GhostExchange {
 public:
  /// An item fills a ball, and is needed by every rank that has items within `range` of its centre.
  struct Item {
    Vector3 center;
    double radius = 0, range = 0;

    template <Archive A>
    void fields(A& a) {
      a(center, radius, range);
    }
  };

  static PeriodicBalls balls_of(const std::vector<Item>& items, const Lattice& lattice) {
    Vectors centers(std::ssize(items), 3);
    Scalars radii(centers.rows());
    for (Index i = 0; i < centers.rows(); ++i) {
      set_row(centers, i, items[i].center);
      radii[i] = items[i].radius;
    }
    return {std::move(centers), std::move(radii), lattice};
  }

  GhostExchange(const Communicator& communicator, const std::vector<Item>& items,
                const Lattice& lattice)
      : communicator_(&communicator), exports_(communicator.size()) {
    if (communicator.size() == 1) return;
    Bounds local;
    for (const Item& item : items)
      local.include(Bounds::cube(lattice.home(item.center), item.radius));
    const std::vector<Bounds> regions = communicator.all_gather(local);
    for (int rank = 0; rank < communicator.size(); ++rank) {
      if (rank == communicator.rank()) continue;
      for (Index i = 0; i < std::ssize(items); ++i) {
        const Item& item = items[i];
        bool is_near = false;
        lattice.for_each_shift(
            item.center, regions[rank].widened(item.range), [&](const Vector3& shift) {
              const Vector3 image = item.center + shift;
              is_near = is_near || regions[rank].distance({image, image}) < item.range;
            });
        if (is_near) exports_[rank].push_back(i);
      }
    }
    if (lattice.repeats()) keep_wanted(items, lattice);
  }

  /// Given a value for each local item, appends those of the ghosts, always in the same order.
  template <std::copyable T>
  void append_ghosts(std::vector<T>& values) const {
    if (communicator_->size() == 1) return;
    std::vector<std::vector<T>> outgoing(communicator_->size());
    for (int rank = 0; rank < communicator_->size(); ++rank) {
      for (const Index i : exports_[rank]) outgoing[rank].push_back(values[i]);
    }
    for (std::vector<T>& part : communicator_->all_to_all(std::move(outgoing))) {
      for (T& value : part) values.push_back(std::move(value));
    }
  }

 private:
  /// In a periodic domain, a rank's bounding box spans the cell once an item crosses a face. So
  /// each rank is first offered only the bounding balls, and picks those near one of its own.
  void keep_wanted(const std::vector<Item>& items, const Lattice& lattice) {
    const PeriodicBalls own = balls_of(items, lattice);
    std::vector<std::vector<Item>> offers(exports_.size());
    for (std::size_t rank = 0; rank < offers.size(); ++rank) {
      for (const Index i : exports_[rank]) offers[rank].push_back(items[i]);
    }
    offers = communicator_->all_to_all(std::move(offers));
    std::vector<std::vector<std::int64_t>> picks(offers.size());
    for (std::size_t rank = 0; rank < offers.size(); ++rank) {
      for (Index k = 0; k < std::ssize(offers[rank]); ++k) {
        if (!own.within(offers[rank][k].center, offers[rank][k].range).empty())
          picks[rank].push_back(k);
      }
    }
    picks = communicator_->all_to_all(std::move(picks));
    for (std::size_t rank = 0; rank < picks.size(); ++rank) {
      for (const Index k : std::exchange(picks[rank], {})) picks[rank].push_back(exports_[rank][k]);
      exports_[rank].assign(picks[rank].begin(), picks[rank].end());
    }
  }

  const Communicator* communicator_;
  std::vector<std::vector<Index>> exports_;  // for each rank
};

}  // namespace pouflow::detail
