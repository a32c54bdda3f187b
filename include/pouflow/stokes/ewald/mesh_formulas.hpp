#pragma once

#include <cmath>
#include <concepts>

#include "pouflow/stokes/ewald/splitting.hpp"
#include "pouflow/stokes/ewald/strengths.hpp"

// The formulas of the long-range part of an Ewald sum, written once for the host and a device.
namespace pouflow::detail {

/// A periodic mesh along a lattice's translations. Its coordinates count nodes.
struct MeshAxes {
  static constexpr int highest_order = 12;

  int size[3];
  /// Of the B-splines that carry values between the points and the mesh; it is even.
  int order;
  /// The gradient of each coordinate.
  double gradients[3][3];

  POUFLOW_INLINE Index nodes() const { return Index{size[0]} * size[1] * size[2]; }

  POUFLOW_INLINE double coordinate(const double* x, int k) const {
    return gradients[k][0] * x[0] + gradients[k][1] * x[1] + gradients[k][2] * x[2];
  }

  /// A node's number along an axis, within the period.
  POUFLOW_INLINE int wrapped(int node, int k) const {
    const int rest = node % size[k];
    return rest < 0 ? rest + size[k] : rest;
  }

  POUFLOW_INLINE int next(int node, int k) const { return node + 1 == size[k] ? 0 : node + 1; }

  /// The lowest node of the stencil of a point with this coordinate.
  POUFLOW_INLINE int first_node(double place, int k) const {
    return wrapped(static_cast<int>(std::floor(place)) + 1 - order / 2, k);
  }

  /// The frequency of mode m along axis k, in cycles per node.
  POUFLOW_INLINE double frequency(int m, int k) const {
    return static_cast<double>(2 * m < size[k] ? m : m - size[k]) / size[k];
  }

  /// Returns the square of a mode's wavevector.
  POUFLOW_INLINE double wavevector(int x, int y, int z, double* k) const {
    for (int c = 0; c < 3; ++c) {
      k[c] = 2 * pi *
             (frequency(x, 0) * gradients[0][c] + frequency(y, 1) * gradients[1][c] +
              frequency(z, 2) * gradients[2][c]);
    }
    return k[0] * k[0] + k[1] * k[1] + k[2] * k[2];
  }

  /// The mesh holds a force density and a source density. A stresslet (q, n) is the force dipole
  /// -(q n + n q) and the source q.n. This gives what source i adds to those four values: for each
  /// unit of a node's weight, and then for each unit of its slope along the three axes.
  POUFLOW_INLINE void moments(const StrengthArrays& strengths, Index i, double (*out)[4]) const {
    const double q[3] = {strengths.density(i, 0), strengths.density(i, 1), strengths.density(i, 2)};
    const double n[3] = {strengths.normal(i, 0), strengths.normal(i, 1), strengths.normal(i, 2)};
    out[0][3] = q[0] * n[0] + q[1] * n[1] + q[2] * n[2];
    for (int k = 0; k < 3; ++k) {
      out[0][k] = strengths.force(i, k);
      for (int c = 0; c < 3; ++c)
        out[1 + k][c] = -coordinate(n, k) * q[c] - coordinate(q, k) * n[c];
      out[1 + k][3] = 0;
    }
  }
};

/// The weights of a stencil's nodes for a point `rest` of a spacing past a node, and their
/// derivatives by the node's place. These are cardinal B-splines, by the recurrence of de Boor.
template <std::copyable Number>
POUFLOW_INLINE void bsplines(int order, const Number& one, const Number& rest, Number* weights,
                             Number* slopes) {
  weights[0] = one;
  POUFLOW_UNROLL
  for (int n = 1; n < order; ++n) {
    Number carried = 0.0 * one;
    weights[n] = carried;
    if (n + 1 == order) {
      slopes[0] = weights[0];
      for (int j = 1; j < order; ++j) slopes[j] = weights[j] - weights[j - 1];
    }
    POUFLOW_UNROLL
    for (int j = 0; j < n; ++j) {
      const Number part = weights[j] * (1.0 / n);
      weights[j] = carried + (j + 1.0 - rest) * part;
      carried = (rest + (n - j - 1.0)) * part;
    }
    weights[n] = carried;
  }
}

/// The smooth part of the periodic Green's function, mode by mode.
struct ModeKernel {
  MeshAxes mesh;
  SmoothShare share;
  double cutoff;
  /// One over the square of the B-spline's transform: for the modes along x, then y, then z.
  const double* deconvolution;

  /// A force density g and a source density s give 8 pi / k^2 (g - k (k.g) / k^2 - i k s). The mean
  /// is dropped: a uniform pressure gradient bears the net force. `waves` has the real and the
  /// imaginary parts of g and s, and the velocity replaces g.
  POUFLOW_INLINE void apply(int x, int y, int z, double (*waves)[2]) const {
    double k[3];
    const double squared = mesh.wavevector(x, y, z, k);
    const double inverse = squared > 0 ? 1 / squared : 0;
    const double density = mesh.gradients[0][0] * mesh.gradients[1][1] * mesh.gradients[2][2];
    const double weight = 8 * pi * density / static_cast<double>(mesh.nodes()) * deconvolution[x] *
                          deconvolution[mesh.size[0] + y] *
                          deconvolution[mesh.size[0] + mesh.size[1] + z] * inverse *
                          share(squared * cutoff * cutoff);
    for (int part = 0; part < 2; ++part) {
      const double along =
          inverse * (k[0] * waves[0][part] + k[1] * waves[1][part] + k[2] * waves[2][part]) +
          (part == 0 ? -waves[3][1] : waves[3][0]);
      for (int f = 0; f < 3; ++f) waves[f][part] = weight * (waves[f][part] - k[f] * along);
    }
  }
};

}  // namespace pouflow::detail
