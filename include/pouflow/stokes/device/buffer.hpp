#pragma once

#include <concepts>
#include <cstddef>
#include <memory>

namespace pouflow::detail {

/// `allocate` aligns to 16 bytes, and throws if it fails. `release` cannot throw, since a
/// destructor has no one to tell.
template <class M>
concept MemorySpace = requires(void* memory) {
  { M::allocate(std::size_t{}) } -> std::same_as<void*>;
  requires noexcept(M::release(memory));
};

/// Memory that only grows, so that a run allocates a few times at most. Growing loses its contents.
template <MemorySpace Memory>
class Buffer {
 public:
  template <std::copyable T>
  T* reserve(long count) {
    const std::size_t bytes = count * sizeof(T);
    if (bytes > capacity_) {
      capacity_ = 0;
      memory_.reset();
      memory_.reset(Memory::allocate(bytes + bytes / 4));
      capacity_ = bytes + bytes / 4;
    }
    return static_cast<T*>(memory_.get());
  }

 private:
  std::unique_ptr<void, void (*)(void*)> memory_{nullptr, Memory::release};
  std::size_t capacity_ = 0;
};

}  // namespace pouflow::detail
