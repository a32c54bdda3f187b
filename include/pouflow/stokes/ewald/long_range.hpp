#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <vector>

#include "pouflow/stokes/ewald/particle_mesh.hpp"
#include "pouflow/stokes/ewald/plan.hpp"

// After support/eigen.hpp. This is Eigen's copy of kissfft.
#include <unsupported/Eigen/FFT>

namespace pouflow::detail {

/// Solves for the smooth part of a periodic flow on a mesh, by Fourier transforms. Those within the
/// planes of constant z give *pencils*: lines along z of one wavenumber along x and y. Only pencils
/// within the split's bandwidth are kept. Planes and pencils are independent tasks, which threads
/// and ranks share.
class LongRangeSolver {
 public:
  /// A row for each plane. A pencil has eight columns: its four values, as complex numbers.
  using Spectrum = RowMatrix;
  static constexpr Index pencil_width = 8;

  LongRangeSolver(const MeshAxes& mesh, const EwaldSplit& split, double cutoff)
      : mesh_(mesh),
        share_(split.smooth_share()),
        cutoff_(cutoff),
        deconvolution_(deconvolution_of(mesh)) {
    for (int x = 0; 2 * x < mesh.size[0]; ++x) {
      for (int y = 0; y < mesh.size[1]; ++y) {
        double k[3];
        if (std::sqrt(mesh.wavevector(x, y, 0, k)) * cutoff < split.bandwidth())
          pencils_.push_back({x, y});
      }
    }
  }

  Index pencil_count() const { return std::ssize(pencils_); }

  /// Transforms the first `fields` values of a slab within its planes.
  Spectrum to_pencils(const MeshSlab& slab, int fields) const {
    const int nx = slab.size[0], ny = slab.size[1];
    Spectrum spectrum(slab.end - slab.first, pencil_width * pencil_count());
    parallel_tasks(spectrum.rows(), [&](Index plane) {
      std::fill_n(&spectrum(plane, 0), spectrum.cols(), 0.0);
      std::vector<double> line(nx);
      std::vector<Complex> waves(nx / 2 + 1), columns((nx / 2 + 1) * Index{ny}), column(ny);
      for (int f = 0; f < fields; ++f) {
        for (int y = 0; y < ny; ++y) {
          const double* row = slab.row(y, slab.first + static_cast<int>(plane)) + f;
          for (int x = 0; x < nx; ++x) line[x] = row[4L * x];
          for (int x = nx; x < slab.row_length; ++x) line[x % nx] += row[4L * x];
          fft().fwd(waves.data(), line.data(), nx);
          for (Index x = 0; 2 * x < nx; ++x) columns[x * ny + y] = waves[x];
        }
        for (Index p = 0; p < pencil_count(); ++p) {
          const auto [x, y] = pencils_[p];
          if (p == 0 || pencils_[p - 1][0] != x)
            fft().fwd(column.data(), &columns[Index{x} * ny], ny);
          put(spectrum, plane, p, f, column[y]);
        }
      }
    });
    return spectrum;
  }

  /// Turns the densities of whole pencils, from number `first` on, into velocities.
  void solve(Spectrum& spectrum, Index first, int fields) const {
    const int nz = mesh_.size[2];
    constexpr Index task_size = 16;
    const Index count = spectrum.cols() / pencil_width;
    parallel_tasks((count + task_size - 1) / task_size, [&](Index task) {
      std::vector<Complex> line(nz);
      std::array<std::vector<Complex>, 4> waves{line, line, line, line};
      for (Index p = task * task_size; p < std::min(count, (task + 1) * task_size); ++p) {
        for (int f = 0; f < fields; ++f) {
          for (int z = 0; z < nz; ++z) line[z] = get(spectrum, z, p, f);
          fft().fwd(waves[f].data(), line.data(), nz);
        }
        apply_kernel(pencils_[first + p], waves);
        for (int f = 0; f < 3; ++f) {
          fft().inv(line.data(), waves[f].data(), nz);
          for (int z = 0; z < nz; ++z) put(spectrum, z, p, f, line[z]);
        }
      }
    });
  }

  /// Gives a slab its velocities.
  void from_pencils(const Spectrum& spectrum, MeshSlab& slab) const {
    const int nx = slab.size[0], ny = slab.size[1];
    parallel_tasks(spectrum.rows(), [&](Index plane) {
      std::vector<double> line(nx);
      std::vector<Complex> waves(nx / 2 + 1), columns((nx / 2 + 1) * Index{ny}), column(ny);
      for (int f = 0; f < 3; ++f) {
        for (Index p = 0; p < pencil_count(); ++p) {
          const auto [x, y] = pencils_[p];
          column[y] = get(spectrum, plane, p, f);
          if (p + 1 < pencil_count() && pencils_[p + 1][0] == x) continue;
          fft().inv(&columns[Index{x} * ny], column.data(), ny);
          std::fill(column.begin(), column.end(), 0);
        }
        for (int y = 0; y < ny; ++y) {
          for (Index x = 0; 2 * x < nx; ++x) waves[x] = columns[x * ny + y];
          fft().inv(line.data(), waves.data(), nx);
          double* row = slab.row(y, slab.first + static_cast<int>(plane)) + f;
          for (int x = 0; x < nx; ++x) row[4L * x] = line[x];
          for (int x = nx; x < slab.row_length; ++x) row[4L * x] = line[x % nx];
        }
      }
    });
  }

 private:
  using Complex = std::complex<double>;
  using Pencil = std::array<int, 2>;

  /// One FFT object for each thread, since it caches its plans and is not thread-safe.
  static Eigen::FFT<double>& fft() {
    using Fft = Eigen::FFT<double>;
    thread_local Fft own({}, static_cast<Fft::Flag>(Fft::Unscaled | Fft::HalfSpectrum));
    return own;
  }

  static Complex get(const Spectrum& spectrum, Index plane, Index pencil, Index field) {
    const double* value = &spectrum(plane, pencil_width * pencil + 2 * field);
    return {value[0], value[1]};
  }

  static void put(Spectrum& spectrum, Index plane, Index pencil, Index field, Complex value) {
    spectrum(plane, pencil_width * pencil + 2 * field) = value.real();
    spectrum(plane, pencil_width * pencil + 2 * field + 1) = value.imag();
  }

  void apply_kernel(const Pencil& pencil, std::array<std::vector<Complex>, 4>& waves) const {
    const ModeKernel kernel{mesh_, share_, cutoff_, deconvolution_.data()};
    for (int z = 0; z < mesh_.size[2]; ++z) {
      double parts[4][2];
      for (int f = 0; f < 4; ++f) {
        parts[f][0] = waves[f][z].real();
        parts[f][1] = waves[f][z].imag();
      }
      kernel.apply(pencil[0], pencil[1], z, parts);
      for (int f = 0; f < 3; ++f) waves[f][z] = {parts[f][0], parts[f][1]};
    }
  }

  MeshAxes mesh_;
  SmoothShare share_;
  double cutoff_;
  std::vector<double> deconvolution_;
  std::vector<Pencil> pencils_;  // by rising x
};

}  // namespace pouflow::detail
