#pragma once

#include "pouflow/discretization/layer_batch.hpp"
#include "pouflow/domain/ducts/container/container_tables.hpp"
#include "pouflow/domain/ducts/container/outline.hpp"
#include "pouflow/stokes/device/source_sums.hpp"
#include "pouflow/stokes/device/upsampling.hpp"
#include "pouflow/stokes/ewald/strengths.hpp"

// What one device thread does to reflect the capsules' flow in their containers. All pointers are
// to device memory.
namespace pouflow::detail {

/// The groups of capsules that share a container.
struct DeviceGroups {
  struct Group {
    const ContainerTables* container;
    Vector3 origin;
    double reach;
    Index first_member, end_member;
    /// Among the points of all containers, and in the arrays of their responses.
    long first_point, first_number;
  };

  /// Member m has the sources of job 2 m on its coarse rule, and those of the next on its near one.
  struct Member {
    Index capsule, first_source;
    /// Null if no point of the container is within `near_range`.
    const GridTransform* near_rule;
    double near_range;
  };

  WallFormula walls;
  Lattice lattice;
  Jobs<Group> groups;
  const Member* members;
  Index member_count;
  const Outline* outlines;

  /// The translation that takes a member to its container.
  POUFLOW_INLINE Vector3 shift(Index member) const {
    return lattice.shift_home(outlines[members[member].capsule].center);
  }
};

/// The arrays of one set of layers.
struct ReflectionArrays {
  /// Of the members, and of the containers' Stokeslets.
  SourceSums capsules, containers;
  /// At the containers' points.
  double *samples, *strengths;
  /// Coefficients on the outer and the inner surfaces. Each container's moments are followed by the
  /// inner series of its far field.
  double *outer, *inner, *moments;
};

/// An item is a member, or after those a group. It makes their source jobs.
struct PlanReflection {
  DeviceGroups layout;
  ReflectionArrays arrays;
  const SurfaceView* surfaces;
  LayerArrays single_layers, double_layers;
  StrengthArrays coarse;
  Upsample::Job *shapes, *strengths;
  double* fields;

  POUFLOW_INLINE void operator()(long item) const {
    if (item >= layout.member_count) return plan_group(item - layout.member_count);
    const DeviceGroups::Member& member = layout.members[item];
    const SurfaceView& surface = surfaces[member.capsule];
    const GridTransform* const rule = member.near_rule;
    const Index first = member.first_source + surface.targets();
    const UpsampledLayers near = UpsampledLayers::of(
        rule, rule != nullptr ? rule->point_count : 0, rule != nullptr ? rule->weights : nullptr,
        surface.state, surface.state_in(single_layers.states),
        surface.state_in(double_layers.states),
        fields +
            3 * first * UpsampledLayers::field_count(single_layers.states, double_layers.states));
    shapes[item] = near.shape;
    strengths[item] = near.strengths;
    const SourceArrays own{surface.targets(), surface.points, surface.values_in(coarse.forces),
                           surface.values_in(coarse.densities), surface.values_in(coarse.normals)};
    SourceJob* const jobs = arrays.capsules.jobs + 2 * item;
    jobs[0] = {member.first_source, own, surface.center, surface.bounding_radius};
    jobs[1] = {first, near.sources, surface.center, surface.bounding_radius};
  }

 private:
  POUFLOW_INLINE void plan_group(Index k) const {
    const DeviceGroups::Group& group = layout.groups.jobs[k];
    arrays.containers.jobs[k] = {group.first_point,
                                 {group.container->point_count(), group.container->points,
                                  arrays.strengths + 3 * group.first_point},
                                 uniform_vector(0),
                                 group.reach};
  }
};

/// An item is a slice of the sources and a container's point, which gets its members' flow.
struct SampleContainers {
  DeviceGroups layout;
  ReflectionArrays arrays;
  Index slices;

  POUFLOW_INLINE void operator()(long item) const {
    const Index count = arrays.containers.source_count, slice = item / count;
    const auto& group = layout.groups.owner_of<&DeviceGroups::Group::first_point>(item % count);
    const ContainerTables& container = *group.container;
    // Neighbouring threads take one orbit, and so mostly the same rule.
    const Index own = item % count - group.first_point, order = container.symmetry.order;
    const Index row = own % order * container.orbit_count() + own / order;
    Vector3 sum = uniform_vector(0);
    for (Index m = group.first_member; m < group.end_member; ++m) {
      const DeviceGroups::Member& member = layout.members[m];
      const Vector3 x = at(container.points, row) + (group.origin - layout.shift(m));
      const Vector3 arm = layout.walls.along(x) - layout.outlines[member.capsule].center;
      const bool is_near = dot(arm, arm) < member.near_range * member.near_range;
      sum += arrays.capsules.flow(2 * m + (is_near ? 1 : 0), x, slice, slices);
    }
    set_row(arrays.samples, slice * count + group.first_point + row, sum);
  }
};

/// The stages of `Container::respond`. An item is one of the `room` numbers of a container.
struct RespondToSamples {
  enum Pass { analysis, inner_fit, outer_fit, synthesis, moments, far_series };

  Pass pass;
  Jobs<DeviceGroups::Group> groups;
  ReflectionArrays arrays;

  POUFLOW_INLINE void operator()(long item) const {
    const auto& group = groups.owner_of<&DeviceGroups::Group::first_number>(item);
    const ContainerTables& own = *group.container;
    const Index first = group.first_number, k = item - first, n = own.orbit_count();
    if (pass == analysis && k < own.outer_size()) {
      arrays.outer[item] = own.symmetry.analyzed(arrays.samples + 3 * group.first_point, n, k);
    } else if (pass == inner_fit && k < own.inner_size()) {
      arrays.inner[item] = own.to_inner.applied(own.symmetry, arrays.outer + first, k);
    } else if (pass == outer_fit && k < own.outer_size()) {
      arrays.outer[item] = own.to_outer.applied(own.symmetry, arrays.inner + first, k);
    } else if (pass == synthesis && k < own.point_count()) {
      set_row(arrays.strengths, group.first_point + k,
              own.symmetry.synthesized(arrays.outer + first, n, k));
    } else if (pass == moments && k < own.test_count) {
      double sum = 0;
      for (Index i = 0; i < own.inner_size(); ++i)
        sum += own.tests[k * own.inner_size() + i] * arrays.inner[first + i];
      arrays.moments[item] = sum;
    } else if (pass == far_series && k < own.far_field.inner_terms) {
      auto* const series = reinterpret_cast<Planar*>(arrays.moments + first + own.test_count);
      series[k] = own.far_field.inner_term(arrays.moments + first, k);
    }
  }
};

/// An item is a slice of the sources and a target. It gets the flow of each group at its images in
/// that group's window, and any far field.
struct SumWindows {
  DeviceGroups layout;
  ReflectionArrays arrays;
  const double* targets;
  Index target_count, slices;
  /// Whether that includes the free-space flow of the members' coarse rules.
  bool with_direct;
  double* parts;

  POUFLOW_INLINE void operator()(long item) const {
    const Index slice = item / target_count;
    const Vector3 x = at(targets, item % target_count);
    Vector3 sum = uniform_vector(0);
    for (Index k = 0; k < layout.groups.count; ++k) {
      const DeviceGroups::Group& group = layout.groups.jobs[k];
      layout.lattice.for_each_shift(
          x, Bounds::cube(group.origin, group.reach),
          [&](const Vector3& shift) { sum += in_window(k, x, shift, slice); });
      const ContainerTables& container = *group.container;
      if (container.far_field.terms == 0 || k % slices != slice) continue;
      const double* const moments = arrays.moments + group.first_number;
      sum += container.far_field.velocity(
          x - group.origin, moments,
          reinterpret_cast<const Planar*>(moments + container.test_count));
    }
    set_row(parts, item, sum);
  }

 private:
  POUFLOW_INLINE Vector3 in_window(Index k, const Vector3& x, const Vector3& shift,
                                   Index slice) const {
    const DeviceGroups::Group& group = layout.groups.jobs[k];
    const Vector3 image = x + shift - group.origin, arm = layout.walls.along(image);
    if (dot(arm, arm) > group.reach * group.reach) return uniform_vector(0);
    Vector3 sum = arrays.containers.flow(k, image, slice, slices);
    // Equal shifts cancel exactly, so a target still coincides with its own source.
    for (Index m = group.first_member; with_direct && m < group.end_member; ++m)
      sum += arrays.capsules.flow(2 * m, x + (shift - layout.shift(m)), slice, slices);
    return sum;
  }
};

}  // namespace pouflow::detail
