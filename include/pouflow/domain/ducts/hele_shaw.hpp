#pragma once

#include "pouflow/spatial/lattice.hpp"
#include "pouflow/support/arrays.hpp"

#include <cmath>
#include <complex>
#include <vector>

namespace pouflow::detail {

/// The potential flow in the plane of w = x + i z that is left far from some sources in a slit:
///
///   u_x - i u_z = sum over n of (n + 1) M_n (reach / w)^(n + 2) / reach^2, for |w| > reach.
///
/// On a lattice it is summed over all images beyond the reach. The near ones are taken one by one,
/// and the rest make a power series about the origin. They are added circle by circle, which
/// matters, since the sum converges only conditionally.
class HeleShawSeries {
 public:
  using Complex = std::complex<double>;

  /// `moments` are the real and imaginary parts of each M_n.
  HeleShawSeries(const Scalars& moments, double reach, const Lattice& lattice)
      : reach_(reach), lattice_(lattice) {
    for (Index n = 0; 2 * n < moments.size(); ++n)
      outer_.push_back(static_cast<double>(n + 1) * Complex(moments[2 * n], moments[2 * n + 1]));
    if (lattice.repeats()) expand_far_images();
  }

  Complex operator()(const Vector3& x) const {
    const Vector3 home = lattice_.home(x);
    const Complex w(home.x(), home.z());
    Complex sum = polynomial(inner_, w / radius_);
    for (const Complex& image : near_images_) {
      if (std::norm(w + image) <= reach_ * reach_) continue;
      const Complex ratio = reach_ * std::conj(w + image) / std::norm(w + image);
      sum += polynomial(outer_, ratio) * ratio * ratio;
    }
    return sum / (reach_ * reach_);
  }

 private:
  static Complex polynomial(const std::vector<Complex>& terms, Complex x) {
    Complex sum = 0;
    for (std::size_t n = terms.size(); n-- > 0;) sum = sum * x + terms[n];
    return sum;
  }

  /// For each k, the sum of (radius / image)^k over the images beyond the radius. On a rectangular
  /// lattice it is real, and zero for an odd k.
  std::vector<double> lattice_sums(std::size_t count) {
    // A smooth edge leaves only the mean over each circle beyond it, which is zero.
    const double width = 1.3 * largest_component(lattice_.periods());
    const double edge = radius_ + 4.5 * width;
    std::vector<double> sums(count);
    near_images_.clear();
    lattice_.for_each_shift(
        uniform_vector(0), Bounds::cube(uniform_vector(0), edge + 4.5 * width),
        [&](const Vector3& shift) {
          const Complex image(shift.x(), shift.z());
          if (std::norm(image) <= radius_ * radius_) return near_images_.push_back(image);
          const Complex ratio =
              radius_ * radius_ * std::conj(image * image) / std::norm(image * image);
          Complex power = std::erfc((shift.norm() - edge) / width) / 2 * ratio;
          for (std::size_t k = 2; k < count && std::norm(power) > 1e-30; k += 2, power *= ratio)
            sums[k] += power.real();
        });
    return sums;
  }

  void expand_far_images() {
    const double farthest = lattice_.periods().norm() / 2;  // of a point in the home cell
    radius_ = 3 * farthest + reach_;
    inner_.resize(24);
    const std::vector<double> sums = lattice_sums(outer_.size() + inner_.size() + 1);
    for (std::size_t n = 0; n < outer_.size(); ++n) {
      // The binomial series of (w + image)^-(n + 2).
      Complex factor = outer_[n] * std::pow(reach_ / radius_, n + 2);
      for (std::size_t m = 0; m < inner_.size(); ++m) {
        inner_[m] += factor * sums[n + 2 + m];
        factor *= -static_cast<double>(n + 2 + m) / static_cast<double>(m + 1);
      }
    }
  }

  double reach_;
  Lattice lattice_;
  std::vector<Complex> outer_;  // in powers of reach / w
  double radius_ = 1;           // within which images are near
  std::vector<Complex> near_images_{Complex(0)};
  std::vector<Complex> inner_;  // of the far images, in powers of w / radius
};

}  // namespace pouflow::detail
