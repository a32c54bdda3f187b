#pragma once

#include "pouflow/discretization/surface_batch.hpp"

// What one device thread does before and after the sums of a LayerPlan. A *value* is the result of
// one sum at one of its targets. All pointers are to device memory.
namespace pouflow::detail {

/// An item is a value, whose subtracted density it takes from a target of the stacked surfaces.
struct GatherSubtracted {
  /// Negative where nothing is subtracted.
  const int* nearest;
  const double* densities;
  double* subtracted;

  POUFLOW_INLINE void operator()(long item) const {
    set_row(subtracted, item, nearest[item] < 0 ? uniform_vector(0) : at(densities, nearest[item]));
  }
};

/// An item is a value whose target lies on a surface. It subtracts the density there.
struct InterpolateSubtracted {
  struct Place {
    const SurfaceView* surface;
    Index value;
    double direction[3];
  };

  const Place* places;
  const double* series;
  double* subtracted;

  POUFLOW_INLINE void operator()(long item) const {
    const Place& place = places[item];
    const auto sum = series_at<false>(place.surface->scheme->recurrence,
                                      place.surface->state_in(series), place.direction);
    set_row(subtracted, place.value, at(sum.value, 0));
  }
};

/// An item is a row of the flow, to which it adds its values.
struct GatherFlow {
  /// A `PlannedSum::Share`, with the weight of its sum.
  struct Term {
    double weight;
    int value, is_inside;
  };

  /// Each row's first term, and then the total.
  const int* starts;
  const Term* terms;
  /// The second is null if there are no double layers.
  const double *values, *subtracted;
  double* flow;

  POUFLOW_INLINE void operator()(long item) const {
    Vector3 sum = at(flow, item);
    for (int k = starts[item]; k < starts[item + 1]; ++k) {
      const Term term = terms[k];
      Vector3 value = at(values, term.value);
      if (term.is_inside != 0 && subtracted != nullptr)
        value -= 8 * pi * at(subtracted, term.value);
      sum += term.weight * value;
    }
    set_row(flow, item, sum);
  }
};

}  // namespace pouflow::detail
