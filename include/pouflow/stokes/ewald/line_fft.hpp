#pragma once

#include <array>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "pouflow/support/quads.hpp"

namespace pouflow::detail {

/// Four complex numbers, one for each value of a mesh's node.
struct ComplexQuad {
  Quad real, imaginary;

  POUFLOW_HOST_INLINE ComplexQuad operator+(const ComplexQuad& b) const {
    return {real + b.real, imaginary + b.imaginary};
  }
  POUFLOW_HOST_INLINE ComplexQuad operator-(const ComplexQuad& b) const {
    return {real - b.real, imaginary - b.imaginary};
  }
  POUFLOW_HOST_INLINE ComplexQuad operator*(double factor) const {
    return {factor * real, factor * imaginary};
  }
  /// Times i.
  POUFLOW_HOST_INLINE ComplexQuad turned() const { return {-imaginary, real}; }
  POUFLOW_HOST_INLINE ComplexQuad conjugate() const { return {real, -imaginary}; }

  static ComplexQuad zero() { return {Quad::Zero(), Quad::Zero()}; }
};

/// Unscaled discrete Fourier transforms of four lines at once, by Stockham's algorithm. The length
/// has no prime factor above five. Eigen's FFT takes one line at a time and uses no vectors, so it
/// is several times slower.
class LineFft {
 public:
  using Line = AlignedVector<ComplexQuad>;

  explicit LineFft(int length) : length_(length) {
    for (int k = 0; k < length; ++k)
      roots_.push_back({std::cos(2 * pi * k / length), -std::sin(2 * pi * k / length)});
  }

  Line line() const { return Line(length_); }

  /// With the factors exp(-2 pi i j k / n). `spare` is scratch space of the same length.
  [[gnu::noinline, gnu::flatten]] void forward(Line& values, Line& spare) const {
    for (int stride = 1; stride < length_; values.swap(spare)) {
      const int rest = length_ / stride;
      if (rest % 4 == 0) {
        stride = pass<4>(stride, values.data(), spare.data());
      } else if (rest % 2 == 0) {
        stride = pass<2>(stride, values.data(), spare.data());
      } else if (rest % 3 == 0) {
        stride = pass<3>(stride, values.data(), spare.data());
      } else {
        stride = pass<5>(stride, values.data(), spare.data());
      }
    }
  }

  void backward(Line& values, Line& spare) const {
    forward(values, spare);
    for (int k = 1; 2 * k < length_; ++k) std::swap(values[k], values[length_ - k]);
  }

 private:
  /// Returns the next stride.
  template <int Radix>
  int pass(int stride, const ComplexQuad* from, ComplexQuad* to) const {
    const int part = length_ / Radix;
    for (int first = 0; first < part; first += stride) {
      for (int q = 0; q < stride; ++q) {
        std::array<ComplexQuad, Radix> x;
        POUFLOW_UNROLL
        for (int j = 0; j < Radix; ++j) x[j] = from[first + q + j * part];
        x = butterfly(x);
        to[Radix * first + q] = x[0];
        POUFLOW_UNROLL
        for (int j = 1; j < Radix; ++j) {
          const auto [cosine, sine] = roots_[j * first];
          to[Radix * first + q + j * stride] = x[j] * cosine + x[j].turned() * sine;
        }
      }
    }
    return Radix * stride;
  }

  static std::array<ComplexQuad, 2> butterfly(const std::array<ComplexQuad, 2>& x) {
    return {x[0] + x[1], x[0] - x[1]};
  }

  static std::array<ComplexQuad, 3> butterfly(const std::array<ComplexQuad, 3>& x) {
    const ComplexQuad sum = x[1] + x[2], even = x[0] - sum * 0.5;
    const ComplexQuad odd = (x[1] - x[2]).turned() * (std::numbers::sqrt3 / 2);
    return {x[0] + sum, even - odd, even + odd};
  }

  static std::array<ComplexQuad, 4> butterfly(const std::array<ComplexQuad, 4>& x) {
    const ComplexQuad a = x[0] + x[2], b = x[0] - x[2], c = x[1] + x[3], d = (x[1] - x[3]).turned();
    return {a + c, b - d, a - c, b + d};
  }

  static std::array<ComplexQuad, 5> butterfly(const std::array<ComplexQuad, 5>& x) {
    // The cosines and sines of one and two fifths of a turn.
    constexpr double c1 = (std::numbers::phi - 1) / 2, c2 = -std::numbers::phi / 2;
    constexpr double s1 = 0.9510565162951535, s2 = s1 * (std::numbers::phi - 1);
    const ComplexQuad a = x[1] + x[4], b = x[2] + x[3];
    const ComplexQuad c = (x[1] - x[4]).turned(), d = (x[2] - x[3]).turned();
    const ComplexQuad even1 = x[0] + a * c1 + b * c2, even2 = x[0] + a * c2 + b * c1;
    const ComplexQuad odd1 = c * s1 + d * s2, odd2 = c * s2 - d * s1;
    return {x[0] + a + b, even1 - odd1, even2 - odd2, even2 + odd2, even1 + odd1};
  }

  int length_;
  std::vector<std::array<double, 2>> roots_;
};

}  // namespace pouflow::detail
