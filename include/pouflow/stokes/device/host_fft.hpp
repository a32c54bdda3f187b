#pragma once

#include <array>
#include <complex>
#include <vector>

#include "pouflow/support/arrays.hpp"

// After support/eigen.hpp. This is Eigen's copy of kissfft.
#include <unsupported/Eigen/FFT>

namespace pouflow::detail {

/// Unscaled complex Fourier transforms in three dimensions, for a device whose memory is the
/// host's. They work in place on `count` arrays that follow each other, in which x varies fastest.
class HostFft {
 public:
  HostFft(const std::array<int, 3>& size, int count) : size_(size), count_(count) {}

  void forward(double* values) { transform(values, true); }
  void backward(double* values) { transform(values, false); }

 private:
  using Complex = std::complex<double>;

  void transform(double* values, bool is_forward) {
    auto* all = reinterpret_cast<Complex*>(values);
    const Index total = Index{count_} * size_[0] * size_[1] * size_[2];
    Index stride = 1;
    for (const int n : size_) {
      std::vector<Complex> in(n), out(n);
      for (Index line = 0; line < total / n; ++line) {
        Complex* first = all + line / stride * stride * n + line % stride;
        for (int i = 0; i < n; ++i) in[i] = first[i * stride];
        is_forward ? fft_.fwd(out.data(), in.data(), n) : fft_.inv(out.data(), in.data(), n);
        for (int i = 0; i < n; ++i) first[i * stride] = out[i];
      }
      stride *= n;
    }
  }

  std::array<int, 3> size_;
  int count_;
  Eigen::FFT<double> fft_{{}, Eigen::FFT<double>::Unscaled};
};

}  // namespace pouflow::detail
