#pragma once

#include <array>
#include <cstdio>
#include <map>
#include <string>

#include "pouflow/stokes/regularized_stokeslet.hpp"
#include "support/clouds.hpp"
#include "support/exact_surface.hpp"

// The error table of Agarwal and Biros, beside ours.
namespace pouflow::testing {

/// The largest relative errors of one scheme's parts, with f = (x^2, y^2, z^2).
class ShapeErrors {
 public:
  explicit ShapeErrors(const Shape& shape)
      : shape_(shape), exact_(shape), fine_(96), surface_(OversetFD<>(fine_), fine_.sample(shape)) {
    layer_ = RegularizedStokeslet<Fmm>(fine_, {.upsampling = 5}, {1e-8})
                 .single_layer(surface_, surface_.positions().cwiseAbs2());
  }

  template <int Order>
  std::map<std::string, double> at(int m, const AtlasOptions& options, LayerOptions layers) const {
    const Atlas atlas(m, options);
    const Surface s(OversetFD<Order>(atlas), atlas.sample(shape_));
    const Vectors f = s.positions().cwiseAbs2();
    const Vectors normals = atlas.sample([&](const Vector3& p) { return exact_.normal(p); });
    const Vectors curvatures = atlas.sample([&](const Vector3& p) { return exact_.curvatures(p); });
    const Scalars divergence =
        2 * (s.positions().array() * (1 - normals.array().square())).rowwise().sum();
    const auto layer_error = [&] {
      return relative_error(RegularizedStokeslet<Cpu>(atlas, layers).single_layer(s, f),
                            fine_.interpolate(layer_, atlas.nodes()));
    };
    std::map<std::string, double> errors{
        {"area", std::abs(s.measures().area / surface_.measures().area - 1)},
        {"volume", std::abs(s.measures().volume / surface_.measures().volume - 1)},
        {"single layer", layer_error()},
        {"normal", relative_error(s.normals(), normals)},
        {"mean curvature", relative_error<1>(s.mean_curvature(), curvatures.col(0))},
        {"Gaussian curvature", relative_error<1>(s.gaussian_curvature(), curvatures.col(1))},
        {"divergence", relative_error(s.divergence(f), divergence)}};
    layers.upsampling = 1;
    errors["single layer, no upsampling"] = layer_error();
    return errors;
  }

 private:
  Shape shape_;
  ExactSurface exact_;
  Atlas<> fine_;
  Surface surface_;
  Vectors layer_;
};

using PaperRows = std::vector<std::pair<std::string, std::array<double, 4>>>;

inline void print_rows(const char* name, const Shape& shape, const PaperRows& rows) {
  const ShapeErrors errors(shape);
  std::array<std::map<std::string, double>, 4> paper;
  std::array<std::map<std::string, double>, 4> standard;
  for (int k = 0; k < 4; ++k) {
    paper[k] = errors.at<6>(8 << k, AtlasOptions::paper(), LayerOptions::paper());
    standard[k] = errors.at<12>(8 << k, {}, {});
  }
  std::printf("| **%s** | | | | | |\n", name);
  for (const auto& [quantity, published] : rows) {
    std::printf("| %s |", quantity.c_str());
    for (int k = 0; k < 4; ++k) {
      const double ours = paper[k].at(quantity);
      std::printf(" %.0e / %.1e%s / %.0e |", published[k], ours,
                  ours > 3 * published[k] ? " (!)" : "", standard[k].at(quantity));
    }
    std::printf(" %.1f |\n", std::log2(paper[1].at(quantity) / paper[3].at(quantity)) / 2);
  }
}

inline void print_paper_table() {
  std::puts(
      "Published / the paper's scheme / the default parts. (!) is over three times the published "
      "error.\n");
  std::puts("| | m = 8 | 16 | 32 | 64 | order from 16 to 64 |\n|---|---|---|---|---|---|");
  print_rows("Ellipsoid (0.6, 1, 1)", Ellipsoid{0.6, 1, 1},
             {{"area", {5e-3, 5e-4, 1e-5, 1e-6}},
              {"volume", {3e-3, 4e-4, 1e-5, 1e-6}},
              {"single layer, no upsampling", {6e-2, 8e-3, 4e-4, 1e-5}},
              {"single layer", {7e-3, 4e-4, 2e-5, 1e-6}},
              {"normal", {5e-3, 2e-4, 1e-5, 7e-7}},
              {"mean curvature", {4e-3, 5e-4, 3e-5, 2e-6}},
              {"Gaussian curvature", {6e-3, 1e-3, 6e-5, 3e-6}},
              {"divergence", {4e-2, 3e-3, 1e-4, 1e-5}}});
  print_rows("Ellipsoid (0.2, 1, 1)", Ellipsoid{0.2, 1, 1},
             {{"single layer", {2e-2, 4e-3, 7e-4, 6e-5}}});
  print_rows("Ellipsoid (0.1, 1, 1)", Ellipsoid{0.1, 1, 1},
             {{"single layer", {4e-2, 1e-2, 4e-3, 1e-3}}});
  print_rows("Four bumps", FourBumps{},
             {{"single layer", {4e-1, 9e-2, 8e-3, 6e-4}},
              {"normal", {2e-1, 6e-2, 6e-3, 5e-4}},
              {"mean curvature", {3e-1, 1e-1, 1e-2, 1e-3}},
              {"divergence", {6e-1, 3e-1, 6e-2, 5e-3}}});
}

}  // namespace pouflow::testing
