#pragma once

#include "pouflow/stokes/device/jobs.hpp"
#include "pouflow/stokes/device/source_rows.hpp"
#include "pouflow/stokes/kernels/staging.hpp"
#include "pouflow/surface/harmonics/series_point.hpp"

// What one device thread does to make the sources of a batch. A series is upsampled in two stages:
// over the degrees for each latitude, and then over the orders for each point. All pointers are to
// device memory.
namespace pouflow::detail {

/// A Gauss grid, with the tables of the series that it samples.
struct SourceGrid {
  Recurrence tables = {};
  long latitudes = 0, size = 0;
  /// The z of each latitude.
  const double* heights = nullptr;
  /// For each point x, y, the weight and the number of its latitude. They are sorted by latitude,
  /// so that neighbouring threads read the same terms.
  const double* points = nullptr;

  long orders() const { return latitudes * (tables.degree + 1); }
};

/// The sources of one or more sums.
struct SourceJob {
  long first_order, first_source, source_count;
  /// Where its arrays begin in the batch. With a grid they are the series of the surface and of the
  /// density. Without one they are the points, the strengths and any normals.
  long data;
  SourceGrid grid;
  Staging staging;
};

/// Of the surface and the density, for one order on one latitude.
struct alignas(16) LayerTerms {
  OrderTerms surface, density;
};

/// An item is an order and a latitude.
struct SumDegrees {
  Jobs<SourceJob> jobs;
  const double* data;
  LayerTerms* terms;

  POUFLOW_INLINE void operator()(long item) const {
    const SourceJob& job = jobs.owner_of<&SourceJob::first_order>(item);
    const Recurrence tables = job.grid.tables;
    const auto own = static_cast<int>(item - job.first_order);
    const auto latitudes = static_cast<int>(job.grid.latitudes);
    const double z = job.grid.heights[own % latitudes];
    const double* surface = data + job.data;
    const double* density = surface + 3L * (tables.degree + 1) * (tables.degree + 1);
    terms[item] = {order_terms<true>(tables, surface, own / latitudes, z),
                   order_terms<false>(tables, density, own / latitudes, z)};
  }
};

/// An item is a source.
struct MakeSources {
  Jobs<SourceJob> jobs;
  const double* data;
  const LayerTerms* terms;
  SourceRows rows;

  POUFLOW_INLINE void operator()(long item) const {
    const SourceJob& job = jobs.owner_of<&SourceJob::first_source>(item);
    const long own = item - job.first_source;
    double source[9] = {};
    if (job.grid.points == nullptr) {
      for (int c = 0; c < 9; ++c) {
        if (c < 6 || job.staging.has_normals)
          source[c] = data[job.data + 3 * (c / 3 * job.source_count + own) + c % 3];
      }
    } else if (job.staging.has_normals) {
      upsample<true>(job, own, source);
    } else {
      upsample<false>(job, own, source);
    }
    rows.put(item, job.staging, source);
  }

 private:
  template <bool WithNormal>
  POUFLOW_INLINE void upsample(const SourceJob& job, long own, double* source) const {
    const double* point = job.grid.points + 4 * own;
    const double weight = point[2];
    const auto latitude = static_cast<long>(point[3]);
    OrderSum<WithNormal> surface(point[0], point[1]);
    OrderSum<false> density(point[0], point[1]);
    for (int k = 0; k <= job.grid.tables.degree; ++k) {
      const LayerTerms order = terms[job.first_order + k * job.grid.latitudes + latitude];
      surface.add(k, order.surface);
      density.add(k, order.density);
    }
    const double p[3] = {point[0], point[1], job.grid.heights[latitude]};
    for (int c = 0; c < 3; ++c) {
      source[c] = surface.value[c];
      source[3 + c] = (WithNormal ? 1 : weight) * density.value[c];
      if constexpr (WithNormal) {
        // The cofactors of the gradient map the sphere's normal to the surface's, times its area.
        const double* a = surface.gradient + 3L * ((c + 1) % 3);
        const double* b = surface.gradient + 3L * ((c + 2) % 3);
        source[6 + c] =
            weight * (p[0] * (a[1] * b[2] - a[2] * b[1]) + p[1] * (a[2] * b[0] - a[0] * b[2]) +
                      p[2] * (a[0] * b[1] - a[1] * b[0]));
      }
    }
  }
};

}  // namespace pouflow::detail
