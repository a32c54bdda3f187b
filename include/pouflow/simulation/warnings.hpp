#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "pouflow/parallel/communicator.hpp"

namespace pouflow::detail {

/// The kinds of warning. Checkpoints store these bits.
enum class Warning {
  wrinkles = 1,
  repulsion = 2,
  unresolved = 4,
  lost_estimate = 8,
  divergence = 16,
  local_area = 32,
  out_of_reach = 64,
  coarse_wall = 128,
  overlap = 256,
  other_mesh = 512
};

/// A simulation's warnings, each kind once, and the same on all ranks.
struct Warnings {
  std::int64_t kinds = 0;
  std::vector<std::string> messages;

  bool has(Warning kind) const { return (kinds & static_cast<int>(kind)) != 0; }

  /// Adds the first message that any rank has; the others pass an empty one. It is collective.
  void add(Warning kind, const std::string& own, const Communicator& communicator) {
    if (has(kind)) return;
    const std::string message = communicator.first_message(own);
    if (message.empty()) return;
    kinds |= static_cast<int>(kind);
    messages.push_back(message);
  }
};

}  // namespace pouflow::detail
