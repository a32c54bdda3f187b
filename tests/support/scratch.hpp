#pragma once

#include <unistd.h>

#include <filesystem>
#include <string>

namespace pouflow::testing {

/// A free name for a file or a folder, which is removed at the end.
class Scratch {
 public:
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  const std::filesystem::path path =
      std::filesystem::temp_directory_path() / ("pouflow-test-" + std::to_string(::getpid()));
};

}  // namespace pouflow::testing
