#pragma once

#include "pouflow/stokes/ewald/cell_lists.hpp"
#include "pouflow/stokes/ewald/mesh_formulas.hpp"

// What one device thread does to plan an Ewald sum. All pointers are to device memory.
namespace pouflow::detail {

/// An item is a point.
struct MoveHome {
  Lattice lattice;
  const double* points;
  double* homes;

  POUFLOW_INLINE void operator()(long item) const {
    set_row(homes, item, lattice.home(at(points, item)));
  }
};

/// An item is a point. It lists its images in a region, in cutoffs from the region's centre.
struct ListImages {
  Lattice lattice;
  Bounds region;
  double cutoff;
  CellGrid grid;
  const double* points;
  /// Each point's first image. While `places` is null, it gets their counts.
  Index* firsts;
  double* places = nullptr;
  Index *cells = nullptr, *rows = nullptr;

  POUFLOW_INLINE void operator()(long item) const {
    const Vector3 x = at(points, item);
    Index next = places != nullptr ? firsts[item] : 0;
    lattice.for_each_shift(x, region, [&](const Vector3& shift) {
      if (places != nullptr) {
        const Vector3 place = (x + shift - (region.low + region.high) / 2) / cutoff;
        set_row(places, next, place);
        cells[next] = grid.cell_of(place);
        rows[next] = item;
      }
      ++next;
    });
    if (places == nullptr) firsts[item] = next;
  }
};

/// An item is an image, in the order of the cells.
struct SortImages {
  const Index *order, *rows;
  const double* places;
  Index* sorted_rows;
  double* sorted_places;

  POUFLOW_INLINE void operator()(long item) const {
    sorted_rows[item] = rows[order[item]];
    set_row(sorted_places, item, at(places, order[item]));
  }
};

/// An item is a source. It finds its mesh coordinates, and the lowest node of its stencil.
struct PlaceOnMesh {
  MeshAxes mesh;
  const double* points;
  double* places;
  Index* nodes;

  POUFLOW_INLINE void operator()(long item) const {
    Index node = 0;
    for (int k = 2; k >= 0; --k) {
      places[3 * item + k] = mesh.coordinate(points + 3 * item, k);
      node = node * mesh.size[k] + mesh.first_node(places[3 * item + k], k);
    }
    nodes[item] = node;
  }
};

}  // namespace pouflow::detail
