#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "pouflow/io/mesh/text_reader.hpp"

namespace pouflow::detail::meshing {

/// Takes bytes from the front of raw or base64 data. The data must outlive this object.
class EncodedBytes {
 public:
  enum class Encoding { raw, base64 };

  EncodedBytes(std::string_view data, Encoding encoding) : rest_(data), encoding_(encoding) {}

  std::string take(std::size_t count) {
    while (decoded_.size() < count) {
      require(!rest_.empty(), "the data is cut short");
      if (encoding_ == Encoding::raw) {
        decoded_ = rest_.substr(0, count);
        rest_.remove_prefix(decoded_.size());
        require(decoded_.size() == count, "the data is cut short");
      } else {
        decode(rest_.front());
        rest_.remove_prefix(1);
      }
    }
    return std::exchange(decoded_, {});
  }

 private:
  /// Padding may stand in the middle, since VTK encodes a header apart from its data.
  void decode(char letter) {
    if (letter == '=') bit_count_ = 0;
    if (letter == '=' || letter == ' ' || (letter >= '\t' && letter <= '\r')) return;
    bits_ = bits_ << 6 | digit_of(letter);
    bit_count_ += 6;
    if (bit_count_ < 8) return;
    bit_count_ -= 8;
    decoded_ += static_cast<char>(bits_ >> bit_count_);
  }

  static unsigned digit_of(char letter) {
    if (letter >= 'A' && letter <= 'Z') return letter - 'A';
    if (letter >= 'a' && letter <= 'z') return letter - 'a' + 26;
    if (letter >= '0' && letter <= '9') return letter - '0' + 52;
    if (letter == '+') return 62;
    if (letter == '/') return 63;
    throw InputError("the data has " + excerpt({&letter, 1}) + ", which is no base64 digit");
  }

  std::string_view rest_;
  Encoding encoding_;
  std::string decoded_;
  unsigned bits_ = 0, bit_count_ = 0;
};

}  // namespace pouflow::detail::meshing
