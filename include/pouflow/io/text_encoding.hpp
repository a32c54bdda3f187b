#pragma once

#include <algorithm>
#include <string>
#include <string_view>

// Text as editors save it, brought to UTF-8 with plain line ends.
namespace pouflow::detail {

inline void append_utf8(std::string& out, char32_t code) {
  const int extra = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  out += static_cast<char>(extra == 0 ? code : (0xff00 >> (extra + 1)) | (code >> (6 * extra)));
  for (int k = extra - 1; k >= 0; --k) out += static_cast<char>(0x80 | ((code >> (6 * k)) & 0x3f));
}

inline bool is_utf8(std::string_view bytes) {
  int pending = 0;
  for (const unsigned char byte : bytes) {
    if (((byte & 0xc0) == 0x80) != (pending > 0) || byte == 0xc0 || byte == 0xc1 || byte > 0xf4)
      return false;
    pending = pending > 0 ? pending - 1 : byte < 0x80 ? 0 : byte < 0xe0 ? 1 : byte < 0xf0 ? 2 : 3;
  }
  return pending == 0;
}

inline std::string from_utf16(std::string_view bytes, bool big_endian) {
  const auto unit = [&](std::size_t i) -> char32_t {
    return static_cast<unsigned char>(bytes[big_endian ? i : i + 1]) << 8 |
           static_cast<unsigned char>(bytes[big_endian ? i + 1 : i]);
  };
  std::string out;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    char32_t code = unit(i);
    if (code >> 10 == 0x36 && i + 3 < bytes.size()) {
      i += 2;
      code = 0x10000 + ((code & 0x3ff) << 10) + (unit(i) & 0x3ff);
    }
    append_utf8(out, code);
  }
  return out;
}

inline std::string from_windows_1252(std::string_view bytes) {
  // The rest of the code page is Latin-1.
  constexpr std::u32string_view from_0x80 = U"€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";
  std::string out;
  for (const unsigned char byte : bytes)
    append_utf8(out, byte >= 0x80 && byte < 0xa0 ? from_0x80[byte - 0x80] : byte);
  return out;
}

inline std::string plain_text(std::string_view bytes) {
  const bool big = bytes.starts_with("\xfe\xff") || (bytes.size() > 1 && bytes[0] == 0);
  const bool little = bytes.starts_with("\xff\xfe") || (bytes.size() > 1 && bytes[1] == 0);
  std::string decoded = big || little ? from_utf16(bytes, big) : std::string(bytes);
  if (decoded.starts_with("\xef\xbb\xbf")) decoded.erase(0, 3);
  if (!is_utf8(decoded)) decoded = from_windows_1252(decoded);
  std::string result;
  for (std::size_t i = 0; i < decoded.size(); ++i) {
    if (decoded[i] != '\r') {
      result += decoded[i];
    } else if (decoded[i + 1] != '\n') {
      result += '\n';
    }
  }
  return result;
}

inline std::string lower_case(std::string word) {
  for (char& c : word) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return word;
}

}  // namespace pouflow::detail
