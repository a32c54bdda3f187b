#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "pouflow/stokes/ewald/line_fft.hpp"
#include "pouflow/stokes/ewald/particle_mesh.hpp"
#include "pouflow/stokes/ewald/plan.hpp"

namespace pouflow::detail {

/// Solves for the smooth part of a periodic flow on a mesh, by Fourier transforms. Those within the
/// planes of constant z give *pencils*: lines along z of one wavenumber along x and y. Only pencils
/// within the split's bandwidth are kept. Planes and pencils are independent tasks, which threads
/// and ranks share.
class LongRangeSolver {
 public:
  /// A row for each plane. A pencil has eight columns: the real and then the imaginary parts of
  /// its four values.
  using Spectrum = RowMatrix;
  static constexpr Index pencil_width = 8;

  LongRangeSolver(const MeshAxes& mesh, const EwaldSplit& split, double cutoff)
      : mesh_(mesh),
        share_(split.smooth_share()),
        cutoff_(cutoff),
        deconvolution_(deconvolution_of(mesh)),
        ffts_{LineFft(mesh.size[0]), LineFft(mesh.size[1]), LineFft(mesh.size[2])} {
    for (int x = 0; 2 * x < mesh.size[0]; ++x) {
      for (int y = 0; y < mesh.size[1]; ++y) {
        double k[3];
        if (std::sqrt(mesh.wavevector(x, y, 0, k)) * cutoff < split.bandwidth())
          pencils_.push_back({x, y});
      }
    }
  }

  Index pencil_count() const { return std::ssize(pencils_); }

  /// Transforms a slab within its planes. Two real rows along x make one complex line.
  Spectrum to_pencils(const MeshSlab& slab) const {
    const int nx = slab.size[0], ny = slab.size[1];
    Spectrum spectrum(slab.end - slab.first, pencil_width * pencil_count());
    parallel_tasks(spectrum.rows(), [&](Index plane) {
      const int z = slab.first + static_cast<int>(plane);
      Line line = ffts_[0].line(), spare = ffts_[0].line();
      std::vector<Line> columns = empty_columns();
      for (int y = 0; y < ny; y += 2) {
        const auto node = [&](Index x) {
          return ComplexQuad{Quad::Map(slab.row(y, z) + 4 * x),
                             Quad::Map(slab.row(y + 1, z) + 4 * x)};
        };
        for (int x = 0; x < nx; ++x) line[x] = node(x);
        for (int x = nx; x < slab.row_length; ++x) line[x % nx] = line[x % nx] + node(x);
        ffts_[0].forward(line, spare);
        for (int x = 0; x < std::ssize(columns); ++x) {
          const ComplexQuad mirrored = line[x == 0 ? 0 : nx - x].conjugate();
          columns[x][y] = (line[x] + mirrored) * 0.5;
          columns[x][y + 1] = (mirrored - line[x]).turned() * 0.5;
        }
      }
      spare = ffts_[1].line();
      for (Line& column : columns) ffts_[1].forward(column, spare);
      for (Index p = 0; p < pencil_count(); ++p)
        put(spectrum, plane, p, columns[pencils_[p][0]][pencils_[p][1]]);
    });
    return spectrum;
  }

  /// Turns the densities of whole pencils, from number `first` on, into velocities.
  void solve(Spectrum& spectrum, Index first) const {
    const int nz = mesh_.size[2];
    constexpr Index task_size = 16;
    const Index count = spectrum.cols() / pencil_width;
    parallel_tasks((count + task_size - 1) / task_size, [&](Index task) {
      Line line = ffts_[2].line(), spare = ffts_[2].line();
      for (Index p = task * task_size; p < std::min(count, (task + 1) * task_size); ++p) {
        for (int z = 0; z < nz; ++z) line[z] = get(spectrum, z, p);
        ffts_[2].forward(line, spare);
        apply_kernel(pencils_[first + p], line);
        ffts_[2].backward(line, spare);
        for (int z = 0; z < nz; ++z) put(spectrum, z, p, line[z]);
      }
    });
  }

  /// Gives a slab its velocities.
  void from_pencils(const Spectrum& spectrum, MeshSlab& slab) const {
    const int nx = slab.size[0], ny = slab.size[1];
    parallel_tasks(spectrum.rows(), [&](Index plane) {
      const int z = slab.first + static_cast<int>(plane);
      std::vector<Line> columns = empty_columns();
      for (Line& column : columns) std::fill(column.begin(), column.end(), ComplexQuad::zero());
      for (Index p = 0; p < pencil_count(); ++p)
        columns[pencils_[p][0]][pencils_[p][1]] = get(spectrum, plane, p);
      Line spare = ffts_[1].line();
      for (Line& column : columns) ffts_[1].backward(column, spare);
      Line line = ffts_[0].line();
      spare = ffts_[0].line();
      for (int y = 0; y < ny; y += 2) {
        std::fill(line.begin(), line.end(), ComplexQuad::zero());
        line[0] = {columns[0][y].real, columns[0][y + 1].real};
        for (int x = 1; x < std::ssize(columns); ++x) {
          line[x] = columns[x][y] + columns[x][y + 1].turned();
          line[nx - x] = columns[x][y].conjugate() + columns[x][y + 1].conjugate().turned();
        }
        ffts_[0].backward(line, spare);
        for (Index x = 0, from = 0; x < slab.row_length;
             ++x, from = from + 1 == nx ? 0 : from + 1) {
          Quad::Map(slab.row(y, z) + 4 * x) = line[from].real;
          Quad::Map(slab.row(y + 1, z) + 4 * x) = line[from].imaginary;
        }
      }
    });
  }

 private:
  using Line = LineFft::Line;
  using Pencil = std::array<int, 2>;

  /// A line along y for each wavenumber along x that a pencil has.
  std::vector<Line> empty_columns() const {
    std::vector<Line> columns;
    for (int x = 0; x <= pencils_.back()[0]; ++x) columns.push_back(ffts_[1].line());
    return columns;
  }

  static ComplexQuad get(const Spectrum& spectrum, Index plane, Index pencil) {
    const double* values = &spectrum(plane, pencil_width * pencil);
    return {Quad::Map(values), Quad::Map(values + 4)};
  }

  static void put(Spectrum& spectrum, Index plane, Index pencil, const ComplexQuad& value) {
    double* values = &spectrum(plane, pencil_width * pencil);
    Quad::Map(values) = value.real;
    Quad::Map(values + 4) = value.imaginary;
  }

  void apply_kernel(const Pencil& pencil, Line& waves) const {
    const ModeKernel kernel{mesh_, share_, cutoff_, deconvolution_.data()};
    for (int z = 0; z < mesh_.size[2]; ++z) {
      double parts[4][2];
      for (int f = 0; f < 4; ++f) {
        parts[f][0] = waves[z].real[f];
        parts[f][1] = waves[z].imaginary[f];
      }
      kernel.apply(pencil[0], pencil[1], z, parts);
      for (int f = 0; f < 3; ++f) {
        waves[z].real[f] = parts[f][0];
        waves[z].imaginary[f] = parts[f][1];
      }
    }
  }

  MeshAxes mesh_;
  SmoothShare share_;
  double cutoff_;
  std::vector<double> deconvolution_;
  std::array<LineFft, 3> ffts_;  // along each axis
  std::vector<Pencil> pencils_;  // by rising x
};

}  // namespace pouflow::detail
