#pragma once

namespace pouflow {

/// CMake reads the project's version from this line.
inline constexpr const char* version = "0.2.0";

}  // namespace pouflow
