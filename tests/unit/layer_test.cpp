#include "pouflow/stokes/point_sums.hpp"
#include "pouflow/stokes/regularized_stokeslet.hpp"
#include "support/cases.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"

namespace pouflow::testing {
namespace {

/// The errors of the single and the double layer against the reference file.
std::pair<double, double> layer_errors(int m, const AtlasOptions& options = {},
                                       const LayerOptions& layer_options = {}) {
  const Atlas atlas(m, options);
  const Surface surface(OversetFD<>(atlas), atlas.sample(Ellipsoid{0.6, 1, 1}));
  const RegularizedStokeslet layers(atlas, layer_options);
  const Table rows = reference("layers_on_ellipsoid");
  const auto columns = [&](int first) {
    return Vectors(Vectors::NullaryExpr(std::ssize(rows), 3,
                                        [&](Index i, Index k) { return rows[i][first + k]; }));
  };
  const Vectors places = (columns(0) * Vector3(1 / 0.6, 1, 1).asDiagonal()).rowwise().normalized();
  const Vectors f = surface.positions().cwiseAbs2();
  return {relative_error(atlas.interpolate(layers.single_layer(surface, f), places), columns(3)),
          relative_error(atlas.interpolate(layers.double_layer(surface, f), places), columns(6))};
}

}  // namespace

TEST_CASE("the layers on an ellipsoid match the reference") {
  CHECK(layer_errors(16).first < 1e-4);
  const auto [single, twofold] = layer_errors(32);
  CHECK(single < 2e-6);
  CHECK(twofold < 5e-6);
}

// Its order is 7 in the limit, and 6.4 at these widths. A wrong moment would leave 5 or less.
TEST_CASE("the bounded double layer converges at a high order") {
  const Atlas atlas(32);
  const Surface surface(OversetFD<>(atlas), atlas.sample(Ellipsoid{0.6, 1, 1}));
  const auto layer = [&](double upsampling, Smoothing smoothing) {
    return RegularizedStokeslet(atlas, {upsampling, smoothing, 2})
        .double_layer(surface, surface.positions().cwiseAbs2());
  };
  const Vectors exact = layer(6, Smoothing::ninth_order);
  const auto error = [&](double upsampling) {
    return worst(layer(upsampling, Smoothing::bounded) - exact);
  };
  CHECK(std::log(error(3) / error(4)) / std::log(4.0 / 3) > 6.2);
}

TEST_CASE("the bounded double layer does not overshoot across a gap") {
  // A wide sheet of uniform density q along its normal gives a flow of the size 4 pi q.
  constexpr Index n = 161;
  constexpr double spacing = 0.25;
  Vectors points = Vectors::Zero(n * n, 3);
  for (Index i = 0; i < points.rows(); ++i) {
    const std::array steps{i % n - n / 2, i / n - n / 2};
    for (int k = 0; k < 2; ++k) points(i, k) = spacing * static_cast<double>(steps[k]);
  }
  const Vectors normals = Eigen::RowVector3d(0, 0, spacing).replicate(n * n, 1);
  Vectors targets = Vectors::Zero(30, 3);
  targets.col(2).setLinSpaced(0.1, 3);
  const Scalars widths = Scalars::Ones(30);
  const Vectors none = Vectors::Zero(30, 3);
  const auto peak = [&](Smoothing smoothing) {
    const PairSum sum{{points, normals, &normals}, targets, &widths, &none, nullptr, smoothing};
    return Cpu{}(sum).cwiseAbs().maxCoeff() / (4 * detail::pi);
  };
  CHECK_THAT(peak(Smoothing::bounded), WithinAbs(1.02, 0.03));
  CHECK(peak(Smoothing::ninth_order) > 2);
}

TEST_CASE("a layer in single precision is good to 2e-6") {
  const Atlas atlas(24);
  const Surface surface(OversetFD<>(atlas), atlas.sample(Ellipsoid{0.6, 1, 1}));
  const auto layer = [&](Precision precision) {
    return RegularizedStokeslet(atlas, {.precision = precision})
        .single_layer(surface, surface.positions().cwiseAbs2());
  };
  CHECK(relative_error(layer(Precision::single), layer(Precision::full)) < 2e-6);
}

TEST_CASE("the paper's single layer meets its table") {
  CHECK(layer_errors(16, AtlasOptions::paper(), LayerOptions::paper()).first < 3 * 4e-4);
  CHECK(layer_errors(32, AtlasOptions::paper(), LayerOptions::paper()).first < 3 * 2e-5);
}

// At the paper's own delta an error of quadrature, which falls only like the spacing, hides it.
TEST_CASE("the paper's single layer has order 4 with a delta of two spacings") {
  const auto error = [](int m) {
    return layer_errors(m, AtlasOptions::paper(), {4, Smoothing::fifth_order, 2}).first;
  };
  CHECK(std::log2(error(16) / error(64)) / 2 > 3.9);
}

TEST_CASE("the layers obey their identities") {
  const Atlas atlas(32);
  const OversetFD differences(atlas);
  const RegularizedStokeslet<Cpu> layers(atlas);
  const Vectors uniform = Eigen::RowVector3d(1, -2, 0.5).replicate(atlas.size(), 1);
  const Surface sphere(differences, atlas.sample(Sphere{3}));
  CHECK(relative_error<3>(layers.single_layer(sphere, uniform, 4), 2.0 * 3 / (3 * 4) * uniform) <
        2e-6);
  const Surface surface(differences, atlas.sample(Ellipsoid{0.7, 1, 1.2}));
  CHECK(worst(layers.single_layer(surface, surface.normals())) < 2e-6);
  const Vectors spin = detail::sample(
      [](const Vector3& x) {
        return detail::cross({1, 2, 3}, x);
      },
      surface.positions());
  CHECK(relative_error<3>(layers.double_layer(surface, spin), -spin / 2) < 1e-5);
  CHECK_THROWS_WITH(layers.single_layer(surface, uniform.topRows(5)), ContainsSubstring("rows"));
}

TEST_CASE("the FMM meets its tolerance", "[fmm]") {
  detail::SourceSet elongated = points_on_spheres(1, 20000, 0.2);
  elongated.points = elongated.normals * Vector3(8, 0.5, 0.4).asDiagonal();
  for (const detail::SourceSet& s :
       {elongated, points_on_spheres(60, 400, 0.25), points_on_spheres(4, 6000, 1e-8)}) {
    const Vectors some = every(37, s.points);
    const Vectors forces = stokeslet_sum(s.points, s.strengths, some, Cpu{});
    const Vectors dipoles = stresslet_sum(s.points, s.strengths, s.normals, some, Cpu{});
    for (const double tolerance : {1e-3, 1e-6, 1e-9}) {
      CAPTURE(s.points.rows(), s.points.maxCoeff(), tolerance);
      const Fmm fmm{tolerance};
      CHECK((every(37, stokeslet_sum(s.points, s.strengths, s.points, fmm)) - forces).norm() <
            tolerance * forces.norm());
      CHECK((every(37, stresslet_sum(s.points, s.strengths, s.normals, s.points, fmm)) - dipoles)
                .norm() < tolerance * dipoles.norm());
    }
  }
}

TEST_CASE("fast sums of images agree with direct ones", "[fmm]") {
  detail::SourceSet s = points_on_spheres(40, 400, 0.2);
  s.points.col(1).array() += 1.05;
  const Vectors mirrored = s.points * Vector3(1, -1, 1).asDiagonal();
  const Scalars heights = s.points.col(1);
  for (const Sources& sources : {s.view(), {s.points, s.strengths}}) {
    const PairSum sum{.sources = sources, .targets = mirrored, .heights = &heights};
    const Vectors direct = Cpu{}(sum);
    CHECK((Fmm{1e-6}(sum)-direct).norm() < 1e-6 * direct.norm());
    CHECK((SingleLevel{1e-4}(sum)-direct).norm() < 1e-4 * direct.norm());
  }
}

TEST_CASE("fast layers agree with direct ones, also when delta is wider than a leaf", "[fmm]") {
  const Atlas atlas(24);
  const Surface surface(OversetFD<>(atlas), atlas.sample(Ellipsoid{3, 1, 0.6}));
  const Vectors f = surface.positions().cwiseAbs2();
  for (const double width : {0.7, 8.0}) {
    const LayerOptions options{.upsampling = 4, .width = width};
    const RegularizedStokeslet<Cpu> direct(atlas, options);
    const RegularizedStokeslet<Fmm> fast(atlas, options);
    const Vectors single = direct.single_layer(surface, f);
    CHECK(relative_error(fast.single_layer(surface, f), single) < 1e-6);
    CHECK(relative_error(fast.double_layer(surface, f), direct.double_layer(surface, f)) < 1e-6);
    CHECK(relative_error(
              RegularizedStokeslet<SingleLevel>(atlas, options, {1e-4}).single_layer(surface, f),
              single) < 1e-4);
  }
}

TEST_CASE("the FMM takes empty and coincident points", "[fmm]") {
  const Vectors same = Vectors::Ones(3000, 3);
  CHECK(stokeslet_sum(same, same, same, Fmm{}).isZero(0));
  CHECK(stokeslet_sum(Vectors(), Vectors(), same, Fmm{}).isZero(0));
  CHECK_THROWS_WITH(stokeslet_sum(same, same, same, Fmm{-1e-6}), ContainsSubstring("tolerance"));
}

}  // namespace pouflow::testing
