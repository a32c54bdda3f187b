#pragma once

#include <array>
#include <deque>

#include <vector>

#include "../support/clouds.hpp"
#include "devices.hpp"
#include "pouflow/simulation/simulation.hpp"
#include "pouflow/stokes/kernels/kernel_choice.hpp"
#include "pouflow/stokes/pair_formula.hpp"

// The errors of a device backend against the CPU, for each pair formula and each way to launch it.
namespace pouflow::testing {

struct KernelCase {
  const char* name;
  detail::KernelChoice choice;
  /// The stated precision, relative to the largest value.
  double bound;
};

inline constexpr std::array<KernelCase, 10> kernel_cases{{
    {"Stokeslet", {}, 1e-12},
    {"stresslet", {.stresslets = true}, 1e-12},
    {"Stokeslet's image", {.images = true}, 1e-12},
    {"stresslet's image", {.stresslets = true, .images = true}, 1e-12},
    {"regularized Stokeslet", {.regularized = true}, 3e-11},
    {"regularized stresslet", {.stresslets = true, .regularized = true}, 3e-11},
    {"Stokeslet, single", {.precision = Precision::single}, 5e-5},
    {"stresslet, single", {.stresslets = true, .precision = Precision::single}, 5e-5},
    {"reg. Stokeslet, single", {.regularized = true, .precision = Precision::single}, 5e-5},
    {"reg. stresslet, single",
     {.stresslets = true, .regularized = true, .precision = Precision::single},
     5e-5},
}};

struct SumSize {
  Index sources, targets;
  /// Of length.
  double unit = 1;
  /// If positive, the sources are a series of this degree on a Gauss grid, as a capsule's are.
  int degree = 0;
};

/// Sizes that fill no tile, in small and large units.
inline std::vector<SumSize> small_sums() {
  return {{3, 1}, {131, 37, 4e-6}, {389, 129, 1e5}, {.sources = 0, .targets = 150, .degree = 9}};
}

/// A layer sum with seeded random data, which it owns.
class RandomSum : detail::SourceRule {
 public:
  RandomSum(const detail::KernelChoice& choice, const SumSize& size)
      : harmonics_(std::max(size.degree, 1)), gauss_(harmonics_, 2 * harmonics_.degree()) {
    const double unit = size.unit;
    const Index modes = Index{size.degree + 1} * (size.degree + 1);
    surface_.state = 0.1 * unit * random_vectors(modes, 8);
    surface_.harmonics = &harmonics_;
    surface_.center = Vector3::Zero();
    surface_.bounding_radius = 2 * unit;
    layer_ = {random_vectors(modes, 9) / unit, random_vectors(size.targets, 6) / unit};
    listed_ = {unit * random_vectors(size.sources, 1), random_vectors(size.sources, 2) / unit};
    if (choice.stresslets) listed_.normals = random_vectors(size.sources, 3);

    plan_.surface = &surface_;
    (choice.stresslets ? sum_.layers.double_layer : sum_.layers.single_layer) = &layer_;
    plan_.rule = size.degree > 0 ? static_cast<const SourceRule*>(&gauss_) : this;
    plan_.targets = unit * random_vectors(size.targets, 5);
    if (size.sources > 1 && size.targets > 1) plan_.targets.row(0) = listed_.points.row(1);
    const Scalars lengths = unit * (0.15 + 0.05 * random_vectors(size.targets, 7).col(0).array());
    if (choice.images) plan_.heights = lengths;
    if (choice.regularized) plan_.widths = lengths;
    if (choice.regularized && choice.stresslets) sum_.subtracted = &layer_.at_targets;
    plan_.smoothing = choice.smoothing;
    plan_.precision = choice.precision;
    if (size.degree > 0) listed_ = sum_.sources().only();
  }

  RandomSum(const RandomSum&) = delete;
  RandomSum& operator=(const RandomSum&) = delete;

  const detail::LayerSum& layer_sum() const { return sum_; }
  PairSum pair_sum() const { return sum_.of(listed_.view()); }

  /// Against `PairFormula`. That is slow, so a large sum is compared at a few targets of each tile.
  double error_of(const Vectors& values) const {
    if (values.rows() != plan_.targets.rows() || !values.allFinite()) return INFINITY;
    if (values.rows() == 0) return 0;
    const Index stride = values.rows() > 1000 ? 37 : 1;
    const PairSum pairs = pair_sum();
    const PairFormula term(pairs);
    Vectors exact = detail::zeros((values.rows() + stride - 1) / stride);
    detail::parallel_tasks(exact.rows(), [&](Index t) {
      for (Index s = 0; s < listed_.points.rows(); ++s)
        detail::add_to_row(exact, t, term(t * stride, s));
    });
    return relative_error(every(stride, values), exact);
  }

 private:
  // As a rule it gives the listed points, which a device copies as it does those of charts.
  double spacing() const override { return gauss_.spacing(); }
  Index size() const override { return listed_.points.rows(); }
  detail::LayerSources sources(const detail::SampledSurface& /*surface*/,
                               const detail::LayerPair& layers,
                               detail::LayerSources /*kept*/) const override {
    if (layers.single_layer != nullptr) return {listed_.points, listed_.strengths};
    return {listed_.points, {}, listed_.strengths, listed_.normals};
  }

  detail::Harmonics harmonics_;
  detail::GaussRule gauss_;
  detail::SampledSurface surface_;
  detail::Layer layer_;
  detail::SourceSet listed_;
  detail::PlannedSum plan_;
  detail::LayerSum sum_{&plan_};
};

/// A sum alone and a batch of sums run different kernels.
struct KernelErrors {
  double alone = 0, in_batch = 0;

  bool within(double bound) const { return alone < bound && in_batch < bound; }
};

/// One for each of the `kernel_cases`. All the sums form one batch.
inline std::vector<KernelErrors> kernel_errors(const detail::DeviceBackend& device,
                                               const std::vector<SumSize>& sizes) {
  std::deque<RandomSum> sums;
  std::vector<std::size_t> case_of_sum;
  std::vector<detail::LayerSum> batch;
  for (const SumSize& size : sizes) {
    for (std::size_t k = 0; k < kernel_cases.size(); ++k) {
      detail::KernelChoice choice = kernel_cases[k].choice;
      for (const Smoothing smoothing :
           {Smoothing::ninth_order, Smoothing::fifth_order, Smoothing::bounded}) {
        choice.smoothing = smoothing;
        batch.push_back(sums.emplace_back(choice, size).layer_sum());
        case_of_sum.push_back(k);
        if (!choice.regularized) break;
      }
    }
  }
  const std::vector<Vectors> values = device.sum_batch(SumBatch(batch));
  std::vector<KernelErrors> errors(kernel_cases.size());
  for (std::size_t i = 0; i < sums.size(); ++i) {
    KernelErrors& own = errors[case_of_sum[i]];
    own.alone = worse(own.alone, sums[i].error_of(device(sums[i].pair_sum())));
    own.in_batch = worse(own.in_batch, sums[i].error_of(values.at(i)));
  }
  return errors;
}

struct FlowCase {
  const char* name;
  Scheme scheme;
  /// Of the simulation. It chooses the precision of the sums and the residual of the solve.
  double tolerance;
  enum Place { wall, box, vessel, slit } place = wall;
  /// Whether one membrane has stresses that the solve finds, so that the sums have both layers.
  bool has_stresses = false;

  double bound() const { return 20 * tolerance; }
};

inline constexpr std::array<FlowCase, 8> flow_cases{
    {{"flow", Scheme::standard, 1e-10},
     {"flow, single", Scheme::standard, 1e-5},
     {"flow, paper's scheme", Scheme::paper, 1e-8},
     {"flow, stresses", Scheme::standard, 1e-9, FlowCase::wall, true},
     {"flow, stresses, single", Scheme::standard, 1e-5, FlowCase::wall, true},
     {"flow, box", Scheme::standard, 1e-7, FlowCase::box, true},
     {"flow, vessel", Scheme::standard, 1e-4, FlowCase::vessel},
     {"flow, periodic slit", Scheme::standard, 1e-4, FlowCase::slit, true}}};

/// Against `Cpu`, of the flow on and around two capsules that are close to each other, and to
/// walls or their periodic images; and of their shapes after a short time.
inline double flow_error(const detail::DeviceBackend& device, const FlowCase& c) {
  const Capsule viscous{.center = {0, 1.05, 0}, .inflation = 0.1, .viscosity_ratio = 3};
  Capsule finer{.shape = Ellipsoid{1, 0.8, 1}, .center = {0.2, 1.2, 2.05}, .resolution = 10};
  finer.inflation = c.has_stresses ? 0 : 0.1;
  finer.membrane_shear_viscosity = c.has_stresses ? 2 : 0;
  if (c.has_stresses) finer.law = Skalak{1, 100};
  Fluid fluid{.flow = Shear{1}, .wall = 0};
  if (c.place == FlowCase::box) fluid = {.flow = Shear{1}, .domain = Periodic{{2.2, 3, 4.5}}};
  if (c.place == FlowCase::vessel)
    fluid = {.flow = PressureDriven{}, .domain = Vessel{{{-8, 5}, {8, 4.2}}}};
  if (c.place == FlowCase::slit) fluid = {.flow = PressureDriven{}, .domain = Slit{3, {14, 14}}};
  const Vectors probes = random_vectors(20, 1).rowwise() + Eigen::RowVector3d(0, 1.1, 1);
  const auto flow = [&]<SumBackend B>(const B& backend) {
    Simulation simulation(
        {viscous, finer}, fluid,
        {.resolution = 8, .tolerance = c.tolerance, .scheme = c.scheme, .estimate_error = false},
        backend);
    Vectors values = detail::joined(
        detail::joined(simulation.snapshot(0).velocity, simulation.snapshot(1).velocity),
        simulation.velocity_at(probes));
    if (c.tolerance != 1e-5) return values;  // one tolerance is enough for the stepper
    simulation.advance_to(1e-3);
    return detail::joined(values, simulation.snapshot(1).positions);
  };
  return relative_error(flow(device), flow(Cpu{}));
}

}  // namespace pouflow::testing
