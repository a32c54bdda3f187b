#include "pouflow/time/integrator.hpp"
#include "support/catch.hpp"
#include "support/worst.hpp"

namespace pouflow::testing {
namespace {

using detail::State;
using Values = Eigen::VectorXd;

/// From y(0) = 1 the solution is 1 / (2 - exp(sin t)) while that lasts.
Values riccati(double t, const Values& y) {
  return y.cwiseAbs2() * std::cos(t) * std::exp(std::sin(t));
}

/// Neither linear nor autonomous, so that all the order conditions count.
State growth(double t, const State& y) { return Values(y.values().cwiseAbs2() * std::exp(-t) * 3); }
double length(const State& y) { return y.values().norm(); }
State scalar(double value) { return Values(Values::Constant(1, value)); }
double growth_solution(double t) { return 1 / (3 * std::exp(-t) - 2); }

/// The order with which one step's error, and its estimate, fall.
template <std::invocable<const detail::OdeSystem&, const State&, const State&, double> Step>
std::pair<double, double> local_orders(const Step& step) {
  const detail::OdeSystem system{growth, length};
  const auto errors = [&](double h) {
    const State start = scalar(1);
    const detail::Attempt attempt = step(system, start, growth(0, start), h);
    return std::pair(std::abs(attempt.y.values()[0] - growth_solution(h)), attempt.error);
  };
  return {std::log2(errors(0.006).first / errors(0.003).first),
          std::log2(errors(0.006).second / errors(0.003).second)};
}

template <StepMethod Method>
std::pair<double, std::int64_t> solve_stiff() {
  const Values rates = Values::LinSpaced(50, 1, 20000);
  Integrator<Method> integrator(
      [&](double t, const Values& y) -> Values {
        return rates.array() * (std::sin(t) - y.array()) + std::cos(t);
      },
      Values::Zero(50), 0, {.tolerance = 1e-5});
  integrator.advance_to(3);
  return {worst(integrator.state().array() - std::sin(3)), integrator.evaluations()};
}

}  // namespace

TEMPLATE_TEST_CASE("each tableau has its orders", "", Fehlberg45, DormandPrince54,
                   BogackiShampine32) {
  const auto [order, estimate] =
      local_orders([](const detail::OdeSystem& system, const State& y, const State& rhs, double h) {
        return detail::RungeKutta(TestType{}).attempt(system, y, {.rhs = rhs}, h);
      });
  CHECK_THAT(order, WithinAbs(TestType::order + 1, 0.35));
  CHECK_THAT(estimate, WithinAbs(std::min(TestType::order, TestType::embedded_order) + 1, 0.35));
}

TEST_CASE("the Chebyshev method has order 2 with any number of stages") {
  for (const double stiffness : {1, 30, 3000}) {
    const auto [order, estimate] = local_orders(
        [&](const detail::OdeSystem& system, const State& y, const State& rhs, double h) {
          return detail::RungeKuttaChebyshev().attempt(
              system, y, {.spectral_radius = stiffness / h, .rhs = rhs}, h);
        });
    CHECK_THAT(order, WithinAbs(3, 0.2));
    CHECK_THAT(estimate, WithinAbs(3, 0.2));
  }
}

TEST_CASE("the automatic stepper turns to the stabilised method on a stiff problem") {
  const auto [error, evaluations] = solve_stiff<Switching>();
  CHECK(error < 1e-4);
  CHECK(5 * evaluations < solve_stiff<Fehlberg45>().second);
}

TEST_CASE("the Adams method has order 4, and its cost grows like the root of the stiffness") {
  const auto solve = [](double stiffest, double tolerance) {
    const Values rates = Values::LinSpaced(20, 0, stiffest);
    const detail::OdeSystem system{[&](double t, const State& y) -> Values {
                                     return rates.array() * (std::sin(t) - y.values().array()) +
                                            std::cos(t);
                                   },
                                   [](const State& y) { return length(y) / std::sqrt(20); }};
    detail::AnyIntegrator adams(std::make_shared<detail::StabilizedAdams>(), tolerance, {});
    adams.y = Values(Values::Zero(20));
    while (adams.memory.time < 20) adams.step(system, 20);
    return std::pair(worst(adams.y.values().array() - std::sin(20)),
                     static_cast<double>(adams.memory.evaluations));
  };
  const auto [coarse_error, coarse_cost] = solve(0.1, 1e-5);
  const auto [fine_error, fine_cost] = solve(0.1, 1e-9);
  CHECK(std::log(coarse_error / fine_error) / std::log(fine_cost / coarse_cost) > 3.5);
  const auto [error, cost] = solve(1e5, 1e-6);
  CHECK(error < 1e-4);
  CHECK(cost < 20 * solve(1e3, 1e-6).second);
}

TEST_CASE("a slow term is exact for a cubic, and is then sampled ever more seldom") {
  const auto cubic = [](double t) { return scalar(1 + t * (2 - t * t)); };
  detail::SlowTerm term;
  const auto excess = [](const State& change) { return length(change) / 1e-6; };
  for (const double t : {0.0, 0.1, 0.3, 0.4}) term.add(t, cubic(t), excess);
  CHECK_THAT(term.at(1).values()[0], WithinAbs(cubic(1).values()[0], 1e-12));
  CHECK_FALSE(term.covers(0.45, 0.05));
  term.add(0.5, cubic(0.5), excess);
  CHECK(term.covers(0.6, 0.1));
  term.add(0.7, scaled(2, cubic(0.7)), excess);
  CHECK_FALSE(term.covers(0.8, 0.1));
}

TEST_CASE("a solution that blows up stalls, and keeps its last good step") {
  Integrator<DormandPrince54> integrator(riccati, Values::Ones(1));
  CHECK_THROWS_WITH(integrator.advance_to(1), ContainsSubstring("stalled at time 0.76"));
  CHECK(integrator.state().allFinite());
  CHECK_THROWS_AS(integrator.advance_to(0), InputError);
}

TEST_CASE("the search for stiffness ends soon where two rates take turns, with the larger") {
  int evaluations = 0;
  // Stiffer in compression than in tension.
  const auto rhs = [&](double, const State& y) -> State {
    ++evaluations;
    return scaled(y.values()[0] < 0 ? -300 : -100, y);
  };
  const detail::OdeSystem system{rhs, length};
  for (const double side : {-1, 1}) {
    detail::StepperState state{.rhs = scalar(0), .stiff_mode = scalar(side)};
    evaluations = 0;
    detail::measure_spectral_radius(system, scalar(0), state, 0.07);
    CHECK_THAT(state.spectral_radius, WithinRel(300, 1e-9));
    CHECK(evaluations == 3);
  }
}

}  // namespace pouflow::testing
