#pragma once

#include <cstring>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "pouflow/runtime/executor/executor.hpp"

namespace pouflow::detail {

/// Many small arrays in an executor's memory, which all go at once. A device gets them in a few
/// large pieces, since each copy to it has a fixed cost.
class Arena {
 public:
  explicit Arena(Executor executor) : executor_(std::move(executor)) {}

  const Executor& executor() const { return executor_; }

  /// An array that has no values yet.
  template <std::copy_constructible T = double>
  T* take(Index count) {
    return static_cast<T*>(carve(blank_, count * Index{sizeof(T)}));
  }

  /// A copy of some values, which arrives with `send`. Null if there are none.
  template <std::copy_constructible T>
  T* copy(const T* values, Index count) {
    return static_cast<T*>(copy_bytes(values, count * Index{sizeof(T)}));
  }

  template <std::copy_constructible T>
  T* copy(const std::vector<T>& values) {
    return copy(values.data(), std::ssize(values));
  }

  /// The same for values that outlive the arena, which the host then reads where they are.
  template <std::copy_constructible T>
  const T* borrow(const T* values, Index count) {
    return executor_.device() != nullptr || count == 0 ? copy(values, count) : values;
  }

  template <std::copy_constructible T>
  const T* borrow(const std::vector<T>& values) {
    return borrow(values.data(), std::ssize(values));
  }

  template <int Components>
  const double* borrow(const Field<Components>& field) {
    return borrow(field.data(), field.size());
  }

  void send() {
    executor_.copy_in(given_.next - std::ssize(unsent_), unsent_.data(), std::ssize(unsent_));
    unsent_ = {};
  }

 private:
  /// The free end of the latest piece.
  struct Piece {
    char* next = nullptr;
    Index left = 0, size = 0;
  };

  static Index padded(Index bytes) { return (bytes + 15) / 16 * 16; }

  [[gnu::noinline]] void* carve(Piece& piece, Index bytes) {
    if (bytes == 0) return nullptr;
    bytes = padded(bytes);
    if (bytes > piece.left) {
      // On the host each array is its own piece, so that a sanitizer sees its ends.
      const Index grown = std::clamp<Index>(2 * piece.size, 1 << 16, 1 << 28);
      const Index size = executor_.device() != nullptr ? std::max(bytes, grown) : bytes;
      piece = {pieces_.emplace_back(executor_.array<char>(size)).data(), size, size};
    }
    piece.left -= bytes;
    return std::exchange(piece.next, piece.next + bytes);
  }

  [[gnu::noinline]] void* copy_bytes(const void* values, Index bytes) {
    if (bytes == 0) return nullptr;
    if (executor_.device() == nullptr) return std::memcpy(carve(blank_, bytes), values, bytes);
    if (padded(bytes) > given_.left) send();
    void* const there = carve(given_, bytes);
    const auto* first = static_cast<const char*>(values);
    unsent_.reserve(given_.size);
    unsent_.insert(unsent_.end(), first, first + bytes);
    unsent_.resize(padded(std::ssize(unsent_)));
    return there;
  }

  Executor executor_;
  std::vector<Array<char>> pieces_;
  Piece blank_, given_;
  std::vector<char> unsent_;  // they belong just before `given_.next`
};

/// Constant tables that each executor gets once, when it first needs them. They may borrow from the
/// object that has this member, so a copy of that object starts without any.
template <std::copy_constructible Tables>
class Resident {
 public:
  /// The tables in the executor's memory, and the host's copy, whose pointers are the same.
  struct Placed {
    const Tables* there;
    Tables here;
  };

  Resident() = default;
  Resident(const Resident& /*other*/) {}
  Resident& operator=(const Resident& /*other*/) {
    placed_.clear();
    return *this;
  }

  /// `make` puts the tables' arrays into the arena that it is given.
  template <std::invocable<Arena&> Make>
  const Placed& on(const Executor& executor, const Make& make) const {
    const std::lock_guard lock(mutex_);
    if (!placed_.contains(executor.device())) {
      Arena arena(executor);
      const Tables tables = make(arena);
      const Tables* const there = arena.copy(&tables, 1);
      arena.send();
      placed_.try_emplace(executor.device(), std::move(arena), Placed{there, tables});
    }
    return placed_.at(executor.device()).second;
  }

 private:
  mutable std::mutex mutex_;
  mutable std::map<const Device*, std::pair<Arena, Placed>> placed_;
};

}  // namespace pouflow::detail
