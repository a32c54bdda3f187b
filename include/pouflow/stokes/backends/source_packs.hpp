#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <vector>

#include "pouflow/runtime/parallel.hpp"
#include "pouflow/stokes/backends/simd.hpp"
#include "pouflow/stokes/kernels/pair_kernels.hpp"

namespace pouflow::detail {

/// Sources in *packs*, each of which fills the lanes of a vector.
///
/// A surface has several times more sources than targets, so a pack covers less of it than a
/// `TargetBlock` does. Half as many pairs then take the costly formula for near ones. A sum with a
/// few targets also fills its vectors.
template <std::floating_point Real>
class SourcePacks {
 public:
  /// A *tile* of targets shares each load of a pack. Each target has one vector of a `Number`.
  static constexpr int tile = 4;
  using Math = Simd<Real, tile>;

  /// Three values of each source: `factor` times a field's row, less `origin`.
  struct Triples {
    const Vectors* field;
    double factor;
    Vector3 origin = uniform_vector(0);
  };

  /// The first triples are the positions.
  explicit SourcePacks(const std::vector<Triples>& columns)
      : count_((columns[0].field->rows() + lanes - 1) / lanes),
        values_(count_ * 3 * std::ssize(columns) * lanes),
        balls_(Array::Zero(4 * lanes * ((count_ + lanes - 1) / lanes))) {
    const Index pack_size = 3 * std::ssize(columns) * lanes;
    parallel_runs(count_, 2048 / lanes, [&](Index first, Index end) {
      for (Index k = 0; k < std::ssize(columns); ++k)
        fill(columns[k], k == 0, first, end, &values_[3 * k * lanes], pack_size);
      for (Index pack = first; pack < end; ++pack) enclose(pack, &values_[pack * pack_size]);
    });
  }

  Index size() const { return count_ * lanes; }

  /// The sums at a tile of targets, whose rows follow each other.
  template <PairKernel Kernel>
  [[gnu::noinline, gnu::flatten]] std::array<std::array<double, 3>, tile> sum(
      const Kernel& kernel, const Real* rows) const {
    std::array<Number, Kernel::target_width> targets;
    for (int c = 0; c < Kernel::target_width; ++c)
      targets[c] = Number::of([&](int t) { return Batch(rows[t * Kernel::target_width + c]); });
    const Number reach = Number::of([&](int t) {
      return Batch(slack +
                   (Kernel::regularized ? std::sqrt(rows[t * Kernel::target_width + 3]) : 0));
    });
    std::array<Number, 3> totals{Number(0), Number(0), Number(0)};
    // Short runs keep the rounding of single precision from piling up.
    for (Index first = 0; first < count_; first += 64) {
      const Index count = std::min<Index>(64, count_ - first);
      const std::uint64_t all = ~std::uint64_t{0} >> (64 - count);
      const std::uint64_t near = near_packs(first, count, targets.data(), reach) & all;
      if (near != 0) add<true>(kernel, first, near, targets, totals);
      add<false>(kernel, first, all & ~near, targets, totals);
    }
    std::array<std::array<double, 3>, tile> sums{};
    for (int t = 0; t < tile; ++t) {
      for (int c = 0; c < 3; ++c) sums[t][c] = lane_sum(totals[c].parts[t]);
    }
    return sums;
  }

 private:
  using Number = typename Math::Number;
  using Batch = typename Number::Batch;
  using Array = Eigen::Array<Real, Eigen::Dynamic, 1>;
  static constexpr Index lanes = Batch::size;
  static constexpr Real slack = sizeof(Real) == 4 ? 1e-6 : 1e-12;  // for the rounding of a test

  /// Value c of a pack is a coordinate of its ball's centre, or its radius.
  static Index place_of_ball(Index pack, int c) {
    return (pack / lanes * 4 + c) * lanes + pack % lanes;
  }

  /// The spare lanes have the last position, and no strength.
  static void fill(const Triples& from, bool are_positions, Index first, Index end, Real* to,
                   Index pack_size) {
    const Index count = from.field->rows();
    const double factor = from.factor, x = from.origin.x(), y = from.origin.y(),
                 z = from.origin.z();
    const auto convert = [=](const double* __restrict rows, Real* __restrict values) {
      POUFLOW_KEEP_LOOP
      for (Index lane = 0; lane < lanes; ++lane) {
        values[lane] = static_cast<Real>(factor * (rows[3 * lane] - x));
        values[lanes + lane] = static_cast<Real>(factor * (rows[3 * lane + 1] - y));
        values[2 * lanes + lane] = static_cast<Real>(factor * (rows[3 * lane + 2] - z));
      }
    };
    for (Index pack = first; pack < end; ++pack) {
      const double* rows = from.field->data() + 3 * pack * lanes;
      std::array<double, 3 * lanes> padded;
      if (const Index used = 3 * (count - pack * lanes); used < 3 * lanes) {
        for (Index i = 0; i < 3 * lanes; ++i)
          padded[i] = i < used ? rows[i] : are_positions ? rows[used - 3 + i % 3] : 0;
        rows = padded.data();
      }
      convert(rows, to + pack * pack_size);
    }
  }

  void enclose(Index pack, const Real* positions) {
    Batch squared(Real{0});
    for (int c = 0; c < 3; ++c) {
      const Batch x = xsimd::load_unaligned(positions + c * lanes);
      const Real center = balls_[place_of_ball(pack, c)] = lane_sum(x) / lanes;
      squared += (x - center) * (x - center);
    }
    Eigen::Array<Real, lanes, 1> each;
    squared.store_unaligned(each.data());
    balls_[place_of_ball(pack, 3)] = std::sqrt(each.maxCoeff());
  }

  /// A bit for each of some packs: whether its ball is within the reach of any target.
  std::uint64_t near_packs(Index first, Index count, const Number* targets,
                           const Number& reach) const {
    // xsimd has had no portable way from a comparison to bits, so add up powers of two.
    static constexpr std::array<Real, 16> powers{1,   2,   4,    8,    16,   32,   64,    128,
                                                 256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
    std::uint64_t bits = 0;
    for (Index done = 0; done < count; done += lanes) {
      std::array<Number, 4> ball;
      load(&balls_[4 * (first + done)], ball);
      const Number contact = ball[3] + reach;
      const Number gap = Separation<Math>(targets, ball.data()).squared - contact * contact;
      Batch least = gap.parts[0];
      for (int t = 1; t < tile; ++t) least = xsimd::min(least, gap.parts[t]);
      const Batch zero(Real{0});
      const Real sum =
          lane_sum(xsimd::select(least < zero, Batch(xsimd::load_unaligned(powers.data())), zero));
      bits |= std::uint64_t{static_cast<std::uint32_t>(sum)} << done;
    }
    return bits;
  }

  template <std::size_t Width>
  POUFLOW_HOST_INLINE static void load(const Real* from, std::array<Number, Width>& to) {
    POUFLOW_UNROLL
    for (std::size_t c = 0; c < Width; ++c) {
      const Batch value = xsimd::load_unaligned(from + c * lanes);
      to[c] = Number::of([&](int) { return value; });
    }
  }

  template <bool Near, PairKernel Kernel>
  void add(const Kernel& kernel, Index first, std::uint64_t packs,
           const std::array<Number, Kernel::target_width>& targets,
           std::array<Number, 3>& totals) const {
    std::array<Number, 3> sums{Number(0), Number(0), Number(0)};
    for (; packs != 0; packs &= packs - 1) {
      std::array<Number, Kernel::source_width> source;
      load(&values_[(first + std::countr_zero(packs)) * Kernel::source_width * lanes], source);
      kernel.template add<Near>(Separation<Math>(targets.data(), source.data()).finish(),
                                targets.data(), source.data(), sums.data());
    }
    for (int c = 0; c < 3; ++c) totals[c] = totals[c] + sums[c];
  }

  Index count_;  // of packs
  Array values_, balls_;
};

}  // namespace pouflow::detail
