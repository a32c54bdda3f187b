#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cstddef>
#include <cstring>
#include <new>

namespace stand_in {

/// Device memory on the host. Unless it is open, any access faults, as the host's would on a GPU.
/// So does any access past its end. It starts as NaN, for any read before a write.
class GuardedMemory {
 public:
  explicit GuardedMemory(std::size_t bytes)
      : size_(bytes),
        length_((bytes + page() - 1) / page() * page()),
        pages_(mmap(nullptr, length_ + page(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) {
    if (pages_ == MAP_FAILED) throw std::bad_alloc();
    set_open(true);
    std::memset(pages_, 0xff, length_);
    set_open(false);
  }

  GuardedMemory(const GuardedMemory&) = delete;
  GuardedMemory& operator=(const GuardedMemory&) = delete;
  ~GuardedMemory() { munmap(pages_, length_ + page()); }

  unsigned char* data() const {
    return static_cast<unsigned char*>(pages_) + (length_ - size_) / 16 * 16;
  }
  std::size_t size() const { return size_; }

  void set_open(bool is_open) const {
    mprotect(pages_, length_, is_open ? PROT_READ | PROT_WRITE : PROT_NONE);
  }

 private:
  static std::size_t page() { return sysconf(_SC_PAGESIZE); }

  std::size_t size_, length_;
  void* pages_;
};

}  // namespace stand_in
