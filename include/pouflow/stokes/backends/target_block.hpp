#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "pouflow/runtime/parallel.hpp"
#include "pouflow/stokes/backends/simd.hpp"
#include "pouflow/stokes/kernels/pair_kernels.hpp"
#include "pouflow/support/arrays.hpp"

namespace pouflow::detail {

struct Ball {
  Vector3 center;
  double radius;

  /// A ball around `count` points that lie `stride` apart.
  template <std::floating_point Real>
  [[gnu::noinline]] static Ball around(const Real* points, Index count, Index stride) {
    const auto point = [&](Index i) {
      return Vector3(points[i * stride], points[i * stride + 1], points[i * stride + 2]);
    };
    Vector3 center = uniform_vector(0);
    for (Index i = 0; i < count; ++i) center += point(i);
    center = center / count;
    double squared = 0;
    for (Index i = 0; i < count; ++i)
      squared = std::max(squared, (point(i) - center).squaredNorm());
    return {center, std::sqrt(squared)};
  }

  bool touches(const Ball& other) const {
    const double contact = radius + other.radius;
    return !((center - other.center).squaredNorm() > contact * contact);
  }
};

/// Consecutive sources share a bounding ball. Any order of sources works; a spatial one is fast.
inline constexpr Index sources_per_ball = 16;

template <std::floating_point Real>
std::vector<Ball> source_balls(const Real* sources, Index count, Index stride) {
  std::vector<Ball> balls((count + sources_per_ball - 1) / sources_per_ball);
  parallel_for(std::ssize(balls), [&](Index b) {
    const Index first = b * sources_per_ball;
    balls[b] =
        Ball::around(sources + first * stride, std::min(sources_per_ball, count - first), stride);
  });
  return balls;
}

/// Up to `size` targets in the lanes of vectors, and their sums so far.
template <Arithmetic A, int Width, int Outputs>
class TargetBlock {
 public:
  using Real = typename A::Real;
  using Number = typename A::Number;
  static constexpr Index size = Number::size;

  /// Takes the first of `available` targets; spare lanes repeat the last one.
  [[gnu::noinline]] TargetBlock(const Real* targets, Index available)
      : count_(std::min(size, available)), ball_(Ball::around(targets, count_, Width)) {
    for (int c = 0; c < Width; ++c) {
      std::array<Real, size> lanes{};
      for (Index i = 0; i < size; ++i) lanes[i] = targets[std::min(i, count_ - 1) * Width + c];
      target_[c] = Number::load(lanes.data());
      if (c == 3 && regularized) {
        for (Real& lane : lanes) lane = std::sqrt(lane);
        smoothing_radius_ = Number::load(lanes.data());
        ball_.radius += *std::max_element(lanes.begin(), lanes.end());
      }
    }
    ball_.radius += slack;
  }

  /// The inner loop, for one source or more. It is kept out of line, where the compiler has every
  /// register for it.
  template <bool Near, PairKernel Kernel>
  [[gnu::noinline, gnu::flatten]] void add(const Kernel& kernel, const Real* sources, Index count) {
    std::array<Number, Outputs> sum;
    sum.fill(Number(0));
    const std::array<Number, Width> target = target_;
    constexpr Index width = Kernel::source_width;
    const Real* source = sources;
    const Real* const end = sources + count * width;
    if constexpr (!Near) {
      // Software pipelining: each inverse root starts one source ahead, since a pair's dependency
      // chain is too long for the processor to overlap with the next. Unrolling by two avoids
      // copies.
      Separation<A> even(target.data(), source);
      even.finish();
      for (; end - source > 2 * width; source += 2 * width) {
        Separation<A> odd(target.data(), source + width);
        kernel.template add<false>(even, target.data(), source, sum.data());
        odd.finish();
        even = Separation<A>(target.data(), source + 2 * width);
        kernel.template add<false>(odd, target.data(), source + width, sum.data());
        even.finish();
      }
      kernel.template add<false>(even, target.data(), source, sum.data());
      source += width;
    }
    for (; source != end; source += width) {
      kernel.template add<Near>(Separation<A>(target.data(), source).finish(), target.data(),
                                source, sum.data());
    }
    for (int c = 0; c < Outputs; ++c) {
      std::array<Real, size> lanes;
      sum[c].store(lanes.data());
      for (Index i = 0; i < size; ++i) total_[c][i] += lanes[i];
    }
  }

  /// Adds the sources from `first` to `end`, with the near formula only where it is needed.
  template <PairKernel Kernel>
  void add(const Kernel& kernel, const Real* sources, const std::vector<Ball>& balls, Index first,
           Index end) {
    // Short runs keep the rounding of single precision from piling up.
    constexpr Index longest_run = sizeof(Real) == 4 ? 128 : 1024;
    while (first < end) {
      const bool near = is_near(balls[first / sources_per_ball]);
      Index stop = (first / sources_per_ball + 1) * sources_per_ball;
      while (stop < end && stop - first < longest_run &&
             is_near(balls[stop / sources_per_ball]) == near) {
        stop += sources_per_ball;
      }
      stop = std::min(stop, end);
      const Real* run = sources + first * Kernel::source_width;
      near ? add<true>(kernel, run, stop - first) : add<false>(kernel, run, stop - first);
      first = stop;
    }
  }

  /// Adds the sums to rows of `Outputs` values.
  void add_to(double* result, double scale) const {
    for (Index i = 0; i < count_; ++i) {
      for (int c = 0; c < Outputs; ++c) result[i * Outputs + c] += scale * total_[c][i];
    }
  }

 private:
  static constexpr bool regularized = Width > 4;
  static constexpr double slack = sizeof(Real) == 4 ? 1e-6 : 1e-12;  // for the rounding of a test

  // On a stretched surface the block's bounding ball is loose, so each target is tested as well.
  bool is_near(const Ball& ball) const {
    if (!ball_.touches(ball)) return false;
    std::array<Real, 3> center{};
    for (int k = 0; k < 3; ++k) center[k] = static_cast<Real>(ball.center[k]);
    const Number contact = smoothing_radius_ + Number(static_cast<Real>(ball.radius + slack));
    return A::any_below(Separation<A>(target_.data(), center.data()).squared, contact * contact);
  }

  Number smoothing_radius_{0};
  std::array<Number, Width> target_;
  std::array<std::array<double, size>, Outputs> total_{};
  Index count_;
  Ball ball_;
};

template <PairKernel Kernel>
using BlockFor = TargetBlock<typename Kernel::Math, Kernel::target_width, Kernel::outputs>;

}  // namespace pouflow::detail
