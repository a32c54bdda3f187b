#pragma once

namespace pouflow {

/// The library's version, as "major.minor.patch". CMake reads it from the next line.
inline constexpr const char* version = "0.2.0";

}  // namespace pouflow
