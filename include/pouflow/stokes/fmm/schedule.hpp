#pragma once

#include <vector>

#include "pouflow/stokes/fmm/plan.hpp"
#include "pouflow/stokes/kernels/staging.hpp"

namespace pouflow::detail {

/// A fast sum in the form that a device takes: flat lists, in the frame of a `Staging` of the cube
/// that holds all its points.
///
/// A device sums pairs so quickly that every operator is best done as a sum over pairs. So an
/// expansion is kept as point sources on its lattice, and a translation sums those at the check
/// points of another. Box b has the multipole expansion b and the local one `boxes + b`. Expansion
/// e has the rows from e times `lattice_size` on, both for its sources and for its check points.
struct FmmSchedule {
  /// The number of targets that one thread takes.
  static constexpr int tile_width = 2;

  /// A run of targets, and the places in `sources` of the runs that act on them.
  struct Job {
    long first_tile;
    Range targets, sources;
  };

  /// The jobs of one launch. No two have a target in common.
  struct Pass {
    Range jobs;
    long tiles = 0;
  };

  /// The expansions of one level and kind. `pass` completes the potentials at their check points.
  struct Level {
    Range expansions;
    Pass pass;
  };

  struct Expansion {
    double center[3], half_width;
    /// The half-widths of its two lattices.
    double check, equivalent;
  };

  /// From potentials to charges: `outer` times `inner`. Both are stored column by column.
  struct Fit {
    long rank = 0;
    std::vector<double> inner, outer;
  };

  /// By default that frame changes nothing.
  Vector3 center = uniform_vector(0);
  double half_width = 0.5;
  /// Without a source order, the sources are sorted already.
  std::vector<Index> source_order, target_order;
  std::vector<Expansion> expansions;
  std::vector<Job> jobs;
  std::vector<Range> sources;
  /// In the order in which they run. `far` is L2P and M2P.
  Pass p2m;
  std::vector<Level> upward;
  Pass p2l, m2l;
  std::vector<Level> downward;
  Pass far, near;

  /// On the cube of half-width one.
  Vectors lattice;
  Fit multipole_fit, local_fit;
};

}  // namespace pouflow::detail
