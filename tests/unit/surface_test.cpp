#include "pouflow/surface/surface.hpp"
#include "pouflow/membrane/laws.hpp"
#include "pouflow/surface/harmonics/gauss_grid.hpp"
#include "pouflow/surface/shapes.hpp"
#include "pouflow/surface/surface_map.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"
#include "support/exact_surface.hpp"

namespace pouflow::testing {
namespace {

using detail::pi;

Vector3 wave(const Vector3& p) {
  return {std::sin(2 * p.x() + p.y()), std::exp(p.z()), p.x() * p.y()};
}

template <int Order, ChartFamily Charts>
double gradient_error(const Atlas<Charts>& atlas) {
  const Scalars field = atlas.nodes().col(2).array().exp();
  const Vectors exact = atlas.sample(
      [](const Vector3& p) -> Vector3 { return std::exp(p.z()) * (Vector3::UnitZ() - p.z() * p); });
  return relative_error(OversetFD<Order>(atlas).gradient(field), exact);
}

/// The hemispheres, turned about z.
struct TurnedCharts {
  static Vector3 turn(const Vector3& p, double angle) {
    return {std::cos(angle) * p.x() - std::sin(angle) * p.y(),
            std::sin(angle) * p.x() + std::cos(angle) * p.y(), p.z()};
  }
  static int count() { return 6; }
  static Vector3 point(int chart, double u, double v) {
    return turn(Hemispheres::point(chart, u, v), 0.4);
  }
  static Eigen::Vector2d coordinates(int chart, const Vector3& p) {
    return Hemispheres::coordinates(chart, turn(p, -0.4));
  }
};

}  // namespace

TEST_CASE("an atlas integrates, interpolates and blends") {
  for (const Atlas<>& atlas : {Atlas<>(32), Atlas<>({32, 36, 40, 33, 48, 35})}) {
    CHECK_THAT(atlas.weights().sum(), WithinRel(4 * pi, 1e-6));
    CHECK_THAT(atlas.weights().dot(atlas.sample(wave).col(1)),
               WithinRel(4 * pi * std::sinh(1), 1e-6));
    const Vectors points = random_vectors(200, 3).rowwise().normalized();
    CHECK(relative_error(atlas.interpolate(atlas.sample(wave), points),
                         detail::sample(wave, points)) < 1e-7);
    CHECK(relative_error(atlas.blend(atlas.sample(wave)), atlas.sample(wave)) < 1e-7);
  }
  CHECK(Atlas<>(10).size() == Index{6} * 9 * 9);
  CHECK_THROWS_WITH(Atlas<>(5), ContainsSubstring("resolution"));
  CHECK_THROWS_WITH(Atlas<>(8, {.quadrature = Partition::cosine_power(0.8, 2)}),
                    ContainsSubstring("does not cover"));
}

TEST_CASE("overset differences have their order") {
  const Atlas coarse(24);
  const Atlas fine(48);
  CHECK_THAT(std::log2(gradient_error<4>(coarse) / gradient_error<4>(fine)), WithinAbs(4, 0.2));
  CHECK_THAT(std::log2(gradient_error<6>(coarse) / gradient_error<6>(fine)), WithinAbs(6, 0.3));
  CHECK(std::log2(gradient_error<8>(coarse) / gradient_error<8>(fine)) > 7.5);
  CHECK(gradient_error<12>(fine) < 1e-9);
  CHECK(gradient_error<10>(Atlas<TurnedCharts>({30, 32, 34, 36, 38, 40})) < 1e-7);
}

TEST_CASE("the paper's splines give order 4") {
  const auto error = [](int m) {
    const Atlas atlas(m, AtlasOptions::paper());
    return relative_error(atlas.interpolate(atlas.sample(wave), directions(999)),
                          detail::sample(wave, directions(999)));
  };
  CHECK_THAT(std::log2(error(32) / error(64)), WithinAbs(4, 0.4));
}

TEST_CASE("harmonics go to a Gauss grid and back") {
  const detail::Harmonics harmonics(14);
  const detail::GaussGrid grid(harmonics, 16);
  const Vectors series = random_vectors(harmonics.size(), 5);
  CHECK(relative_error(grid.synthesize(series), harmonics.synthesize(series, grid.points())) <
        1e-13);
  CHECK(relative_error(grid.analyze(grid.synthesize(series)), series) < 1e-13);
}

TEST_CASE("a Gauss grid's derivatives are those of the series, and have an adjoint") {
  using namespace detail;
  const int degree = GENERATE(1, 6, 13);
  const Harmonics harmonics(degree);
  const Vectors series = random_vectors(harmonics.size(), 5),
                other = random_vectors(harmonics.size(), 6);
  // Its rings by the poles have fewer points than the series has orders.
  const GaussGrid reduced(harmonics, degree + 2, 4);
  const Samples samples = reduced.samples(series);
  const SeriesMap map(harmonics, series);
  for (Index i = 0; i < samples.size(); ++i) {
    const Vector3 p = at(samples.directions, i);
    const Frame exact(map.gradient(p, 0), p), frame = samples.frame(i);
    CHECK((frame.first - exact.first).norm() + (frame.second - exact.second).norm() < 1e-10);
  }
  CHECK(relative_error(reduced.synthesize(other, series).second, samples.positions) < 1e-14);

  // The mean of |grad Y|^2 is l (l + 1) for a harmonic of degree l.
  const GaussGrid grid(harmonics, degree + 3);
  const GridTransform transform = grid.transform();
  AlignedVector<TwoQuads> fluxes(grid.points().rows());
  Vectors laplacian(series.rows(), 3);
  as_team(transform.scratch_bytes(), [&](ThreadTeam team) {
    transform.differentiate(team, series.data(), [&](Index i, const TwoQuads& along) {
      fluxes[i] = along / (1 - std::pow(grid.points()(i, 2), 2));
    });
    transform.from_derivatives(
        team, [&](Index i) { return fluxes[i]; }, laplacian.data());
  });
  CHECK(relative_error(laplacian, Harmonics::scaled_by_degree(
                                      series, [](double l) { return l * (l + 1); })) < 1e-12);
}

TEST_CASE("a surface has the exact measures and curvatures") {
  const Atlas atlas(40);
  const Vector3 center(3, -2, 100);
  const Spheroid shape{0.7, 1.4, {1, 1, 0}};
  const Surface surface(OversetFD<>(atlas), atlas.sample(shape).rowwise() + center.transpose());
  const Measures m = surface.measures();
  CHECK_THAT(m.volume, WithinRel(4 * pi / 3 * 0.49 * 1.4, 1e-6));
  CHECK_THAT(m.area, WithinRel(2 * pi * 0.49 * (1 + 4 * pi / std::sqrt(27)), 1e-6));
  CHECK((m.centroid - center).norm() < 1e-9);
  CHECK_THAT(m.moments(2, 2), WithinRel(m.volume * 0.49 / 5, 1e-6));
  CHECK_THAT(m.taylor_deformation, WithinAbs(1.0 / 3, 1e-6));
  CHECK_THAT(m.inclination, WithinAbs(pi / 4, 1e-6));
  CHECK_THAT(m.largest_gradient, WithinAbs(1.4, 1e-3));
  CHECK_THAT(surface.areas().dot(surface.gaussian_curvature()), WithinRel(4 * pi, 1e-5));
  const ExactSurface exact(shape);
  const Vectors curvatures = atlas.sample([&](const Vector3& p) { return exact.curvatures(p); });
  CHECK(relative_error<1>(surface.mean_curvature(), curvatures.col(0)) < 1e-4);
  CHECK(worst(surface.divergence(surface.positions()).array() - 2) < 1e-9);
}

TEST_CASE("improper shapes are refused") {
  const Atlas atlas(12);
  const OversetFD differences(atlas);
  const auto make = [&](const Vector3& scale) {
    return Surface(differences, atlas.nodes() * scale.asDiagonal());
  };
  CHECK_THROWS_WITH(make({-1, 1, 1}), ContainsSubstring("inside out"));
  CHECK_THROWS_WITH(make({1, 1, 0}), ContainsSubstring("degenerate"));
  CHECK_THROWS_WITH(make({1, NAN, 1}), ContainsSubstring("NaN"));
}

TEST_CASE("each law's derivatives are those of its energy, and its moduli are as named") {
  const std::vector<std::pair<Law, double>> laws{{Skalak{2, 3}, 0.75},
                                                 {NeoHookean{2}, 0.5},
                                                 {MooneyRivlin{2, 0.3}, 0.5},
                                                 {Hooke{2, 0.2}, 0.2}};
  const Vectors strains = 0.5 * random_vectors(20, 7);
  constexpr double h = 1e-6;
  for (const auto& [law, poisson] : laws) {
    CHECK_THAT(law.shear_modulus(), WithinRel(2.0, 1e-12));
    CHECK_THAT(law.area_modulus(), WithinRel(2 * (1 + poisson) / (1 - poisson), 1e-7));
    CHECK(std::abs(law(0, 0).by_i1 + law(0, 0).by_i2) + std::abs(law(0, 0).value) < 1e-14);
    for (Index i = 0; i < strains.rows(); ++i) {
      const double a = strains(i, 0);
      const double b = strains(i, 1);
      CHECK_THAT((law(a + h, b).value - law(a - h, b).value) / (2 * h),
                 WithinAbs(law(a, b).by_i1, 1e-7));
      CHECK_THAT((law(a, b + h).value - law(a, b - h).value) / (2 * h),
                 WithinAbs(law(a, b).by_i2, 1e-7));
    }
  }
}

}  // namespace pouflow::testing
