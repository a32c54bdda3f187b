#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <charconv>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <utility>

#include "pouflow/support/errors.hpp"

namespace pouflow::detail {

using Path = std::filesystem::path;

/// The shortest text that reads back as the same double.
inline std::string exact(double value) {
  std::array<char, 32> buffer{};
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr};
}

/// An open file whose every failure is a RunError that names it.
class File {
 public:
  File(Path path, int flags)
      : path_(std::move(path)), handle_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
    check(handle_ >= 0);
  }
  ~File() { ::close(handle_); }
  File(const File&) = delete;
  File& operator=(const File&) = delete;

  void write(std::string_view bytes) const {
    while (!bytes.empty()) {
      const ssize_t written = ::write(handle_, bytes.data(), bytes.size());
      if (written < 0 && errno == EINTR) continue;
      check(written > 0);
      bytes.remove_prefix(written);
    }
  }

  void sync() const { check(::fsync(handle_) == 0 || errno == EINVAL); }

  /// False only if another process holds the lock; some file systems have none.
  bool try_lock() const { return ::flock(handle_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK; }

 private:
  void check(bool success) const {
    if (!success)
      throw RunError(text("could not write ", path_.string(), ": ", std::strerror(errno)));
  }

  Path path_;
  int handle_;
};

/// A file that appears whole, in place of any older one, or not at all.
class AtomicFile {
 public:
  explicit AtomicFile(Path path)
      : path_(std::move(path)),
        draft_(path_.string() + ".part"),
        file_(draft_, O_WRONLY | O_CREAT | O_TRUNC) {}
  ~AtomicFile() { ::unlink(draft_.c_str()); }
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;

  void write(std::string_view bytes) const { file_.write(bytes); }

  void commit() const {
    file_.sync();
    std::error_code error;
    std::filesystem::rename(draft_, path_, error);
    if (error) throw RunError(text("could not write ", path_.string(), ": ", error.message()));
  }

 private:
  Path path_, draft_;
  File file_;
};

inline void write_file(const Path& path, std::string_view bytes) {
  const AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

/// Appends all the bytes or none.
inline void append_file(const Path& path, std::string_view bytes) {
  const File file(path, O_WRONLY | O_CREAT | O_APPEND);
  const auto size = std::filesystem::file_size(path);
  try {
    file.write(bytes);
    file.sync();
  } catch (const RunError&) {
    std::error_code ignored;
    std::filesystem::resize_file(path, size, ignored);
    throw;
  }
}

inline std::uintmax_t input_size(const Path& path) {
  std::error_code error;
  const auto size = std::filesystem::file_size(path, error);
  require(!error, "cannot read ", path.string(), ": ", error.message());
  return size;
}

inline std::string read_file(const Path& path, int most_megabytes) {
  const auto size = input_size(path);
  require(size <= std::uintmax_t{1'000'000} * most_megabytes, path.string(),
          " is larger than the limit of ", most_megabytes, " MB");
  std::string bytes(size, '\0');
  require(std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes)).good(),
          "cannot read ", path.string());
  return bytes;
}

}  // namespace pouflow::detail
