#pragma once

#include <cmath>
#include <vector>

#include "pouflow/runtime/executor/arena.hpp"
#include "pouflow/spatial/lattice.hpp"

namespace pouflow::detail {

/// A complex number, since a device has no std::complex.
struct Planar {
  double re = 0, im = 0;

  POUFLOW_INLINE Planar operator+(const Planar& b) const { return {re + b.re, im + b.im}; }
  POUFLOW_INLINE Planar operator*(double b) const { return {re * b, im * b}; }
  POUFLOW_INLINE Planar operator*(const Planar& b) const {
    return {re * b.re - im * b.im, re * b.im + im * b.re};
  }
  POUFLOW_INLINE double squared() const { return re * re + im * im; }
  POUFLOW_INLINE Planar inverse() const { return Planar{re, -im} * (1 / squared()); }
};

/// The Hele-Shaw flow that is left far from some sources in a slit of half width H. With w = x + i
/// z,
///
///   u_x - i u_z = 3 H / 2 (1 - (y / H)^2) sum over n of (n + 1) M_n reach^n / w^(n + 2)
///
/// for |w| > reach. Its `moments` are the real and imaginary parts of each M_n.
///
/// On a lattice it is summed over all images beyond the reach. The near ones are taken one by one,
/// and the rest make an *inner* power series about the origin. They are added circle by circle,
/// which matters, since the sum converges only conditionally.
struct HeleShawFlow {
  /// Zero if there is no such flow.
  Index terms = 0, inner_terms = 0;
  double half_width = 0, reach = 0;
  Lattice lattice = {};
  /// Pi over the area of the lattice's cell.
  double mean_factor = 0;
  /// Images are near within this radius.
  double radius = 1;
  Index image_count = 0;
  const Planar* near_images = nullptr;
  /// For each k, the sum of (radius / image)^k over the other images. On a rectangular lattice it
  /// is real, and zero for an odd k.
  const double* sums = nullptr;

  static constexpr Index most_inner_terms = 24;

  /// Its tables go into the arena.
  static HeleShawFlow of(Index terms, double half_width, double reach, const Lattice& lattice,
                         Arena& arena) {
    HeleShawFlow flow{terms, 0, half_width, reach, lattice};
    std::vector<Planar> near(1);
    if (lattice.repeats()) {
      const double farthest = lattice.periods().norm() / 2;  // of a point in the home cell
      flow.inner_terms = most_inner_terms;
      flow.mean_factor = pi / (lattice.periods().x() * lattice.periods().z());
      flow.radius = 3 * farthest + reach;
      flow.sums = arena.copy(flow.lattice_sums(near));
    }
    flow.image_count = std::ssize(near);
    flow.near_images = arena.copy(near);
    return flow;
  }

  /// The inner series' coefficient of (w / radius)^m, by the binomial series of each image's term.
  POUFLOW_SHARED Planar inner_term(const double* moments, Index m) const {
    Planar sum;
    double power = reach * reach / (radius * radius);
    for (Index n = 0; n < terms; ++n, power *= reach / radius) {
      double factor = power * sums[n + 2 + m];
      for (Index j = 0; j < m; ++j)
        factor *= -static_cast<double>(n + 2 + j) / static_cast<double>(j + 1);
      sum = sum + outer_term(moments, n) * factor;
    }
    return sum;
  }

  /// `inner` has the `inner_term`s of these moments.
  POUFLOW_SHARED Vector3 velocity(const Vector3& x, const double* moments,
                                  const Planar* inner) const {
    const Vector3 home = lattice.home(x);
    const Planar w{home.x(), home.z()};
    Planar sum;
    for (Index m = inner_terms; m-- > 0;) sum = sum * (w * (1 / radius)) + inner[m];
    for (Index k = 0; k < image_count; ++k) {
      if ((w + near_images[k]).squared() <= reach * reach) continue;
      const Planar ratio = (w + near_images[k]).inverse() * reach;
      Planar series;
      for (Index n = terms; n-- > 0;) series = series * ratio + outer_term(moments, n);
      sum = sum + series * ratio * ratio;
    }
    // A lattice of forces drives a mean flow, which a pressure gradient must take off again.
    const Planar u = sum * (1 / (reach * reach)) + Planar{-moments[0], moments[1]} * mean_factor;
    return 1.5 * (half_width - x.y() * x.y() / half_width) * Vector3(u.re, 0, -u.im);
  }

 private:
  POUFLOW_INLINE static Planar outer_term(const double* moments, Index n) {
    return Planar{moments[2 * n], moments[2 * n + 1]} * static_cast<double>(n + 1);
  }

  std::vector<double> lattice_sums(std::vector<Planar>& near) const {
    // A smooth edge leaves only the mean over each circle beyond it, which is zero.
    const double width = 1.3 * largest_component(lattice.periods());
    const double edge = radius + 4.5 * width;
    std::vector<double> all(terms + inner_terms + 1);
    near.clear();
    lattice.for_each_shift(uniform_vector(0), Bounds::cube(uniform_vector(0), edge + 4.5 * width),
                           [&](const Vector3& shift) {
                             const Planar image{shift.x(), shift.z()};
                             if (image.squared() <= radius * radius) return near.push_back(image);
                             const Planar ratio = (image * image).inverse() * (radius * radius);
                             Planar power = ratio * (std::erfc((shift.norm() - edge) / width) / 2);
                             for (std::size_t k = 2; k < all.size() && power.squared() > 1e-30;
                                  k += 2) {
                               all[k] += power.re;
                               power = power * ratio;
                             }
                           });
    return all;
  }
};

}  // namespace pouflow::detail
