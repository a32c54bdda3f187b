#pragma once

#include <concepts>
#include <iterator>
#include <utility>
#include <vector>

#include "pouflow/parallel/communicator.hpp"
#include "pouflow/support/bounds.hpp"

namespace pouflow::detail {

/// Which of a rank's local items the other ranks need as ghosts. Making one is collective.
class GhostExchange {
 public:
  /// An item fills a ball, and is needed by every rank that has items within `range` of its centre.
  struct Item {
    Vector3 center;
    double radius, range;
  };

  GhostExchange(const Communicator& communicator, const std::vector<Item>& items)
      : communicator_(&communicator), exports_(communicator.size()) {
    Bounds local;
    for (const Item& item : items) local.include(Bounds::cube(item.center, item.radius));
    const std::vector<Bounds> regions = communicator.all_gather(local);
    for (int rank = 0; rank < communicator.size(); ++rank) {
      if (rank == communicator.rank()) continue;
      for (Index i = 0; i < std::ssize(items); ++i) {
        if (regions[rank].distance({items[i].center, items[i].center}) < items[i].range)
          exports_[rank].push_back(i);
      }
    }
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
  const Communicator* communicator_;
  std::vector<std::vector<Index>> exports_;  // for each rank
};

}  // namespace pouflow::detail
