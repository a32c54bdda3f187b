#pragma once

#include "pouflow/discretization/layer_batch.hpp"
#include "pouflow/stokes/ewald/strengths.hpp"

namespace pouflow::detail {

/// An item is a surface. It turns its layers into point sources at its targets, stacked as those
/// are. What is null is left out.
struct MakeCoarseStrengths {
  const SurfaceView* surfaces;
  const double* single_layers;
  double *forces, *normals;

  template <Team T>
  POUFLOW_SHARED void operator()(T team, Index item) const {
    const SurfaceView& own = surfaces[item];
    team.for_each(own.targets(), [&](Index i) {
      const Index row = own.first_target + i;
      if (forces != nullptr) set_row(forces, row, own.scheme->weights[i] * at(single_layers, row));
      if (normals != nullptr) set_row(normals, row, own.area_weight(i) * at(own.normals, i));
    });
  }
};

/// The surfaces' layers on their coarse rules, in a device's memory.
class CoarseStrengths {
 public:
  /// The surfaces and the layers must outlive this object.
  CoarseStrengths(const SurfaceBatch& surfaces, const LayerBatch& layers)
      : surfaces_(&surfaces),
        single_layers_(layers.of(LayerKind::single_layer).values),
        densities_(layers.of(LayerKind::double_layer).values),
        forces_(field_if(single_layers_ != nullptr)),
        normals_(field_if(densities_ != nullptr)) {
    if (densities_ != nullptr) make(nullptr, normals_.data());
  }

  StrengthArrays arrays() const { return {forces_.data(), densities_, normals_.data()}; }

  /// Follows a change of the layers.
  void update() const {
    if (single_layers_ != nullptr) make(forces_.data(), nullptr);
  }

 private:
  Array<double> field_if(bool is_needed) const {
    return surfaces_->executor().array(is_needed ? 3 * surfaces_->targets().total_rows() : 0);
  }

  void make(double* forces, double* normals) const {
    surfaces_->executor().run_on_device(
        surfaces_->size(), 0,
        MakeCoarseStrengths{surfaces_->views(), single_layers_, forces, normals});
  }

  const SurfaceBatch* surfaces_;
  const double *single_layers_, *densities_;
  Array<double> forces_, normals_;
};

}  // namespace pouflow::detail
