#pragma once

#include <unicode/ucsdet.h>
#include <unicode/unistr.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// A `TextDecoder` that uses ICU.
namespace pouflow::detail {

inline std::optional<std::string> decode_with_icu(const std::string& bytes) {
  const auto size = static_cast<std::int32_t>(bytes.size());
  const auto decoded = [&](const char* encoding) {
    std::string result;
    icu::UnicodeString(bytes.data(), size, encoding).toUTF8String(result);
    return result;
  };
  // A file that is UTF-8, as TOML demands, must not depend on a detector's statistics.
  const bool is_wide = bytes.find('\0') != std::string::npos;
  if (!is_wide && decoded("UTF-8") == bytes) return bytes;
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUCharsetDetectorPointer detector(ucsdet_open(&status));
  ucsdet_setText(detector.getAlias(), bytes.data(), size, &status);
  std::int32_t count = 0;
  const UCharsetMatch** matches = ucsdet_detectAll(detector.getAlias(), &count, &status);
  for (std::int32_t k = 0; k < count; ++k) {
    const std::string_view name = ucsdet_getName(matches[k], &status);
    if (is_wide ? name.starts_with("UTF-16") : name == "windows-1252" || name == "ISO-8859-1")
      return decoded(name.data());
  }
  return std::nullopt;
}

}  // namespace pouflow::detail
