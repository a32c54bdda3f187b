#pragma once

#include <array>
#include <concepts>

namespace pouflow {

/// An embedded explicit Runge-Kutta pair, as static members. `a` is the Runge-Kutta matrix, whose
/// row sums are the nodes. The weights `b` advance the solution with `order`. The weights
/// `b_embedded`, of `embedded_order`, give the error estimate.
template <class T>
concept ButcherTableau = requires {
  { T::order + T::embedded_order } -> std::same_as<int>;
  { T::a[0][0] + T::b[0] + T::b_embedded[0] } -> std::same_as<double>;
};

/// Fehlberg's `ButcherTableau` of orders 4 and 5, with six evaluations a step.
struct Fehlberg45 {
  static constexpr int order = 4, embedded_order = 5;
  static constexpr std::array<std::array<double, 6>, 6> a{
      {{},
       {1.0 / 4},
       {3.0 / 32, 9.0 / 32},
       {1932.0 / 2197, -7200.0 / 2197, 7296.0 / 2197},
       {439.0 / 216, -8, 3680.0 / 513, -845.0 / 4104},
       {-8.0 / 27, 2, -3544.0 / 2565, 1859.0 / 4104, -11.0 / 40}}};
  static constexpr std::array<double, 6> b{25.0 / 216,    0,        1408.0 / 2565,
                                           2197.0 / 4104, -1.0 / 5, 0};
  static constexpr std::array<double, 6> b_embedded{16.0 / 135,      0,         6656.0 / 12825,
                                                    28561.0 / 56430, -9.0 / 50, 2.0 / 55};
};

/// Dormand and Prince's `ButcherTableau` of orders 5 and 4, with six evaluations a step.
struct DormandPrince54 {
  static constexpr int order = 5, embedded_order = 4;
  static constexpr std::array<double, 7> b{35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784,
                                           11.0 / 84,  0};
  static constexpr std::array<std::array<double, 7>, 7> a{
      {{},
       {1.0 / 5},
       {3.0 / 40, 9.0 / 40},
       {44.0 / 45, -56.0 / 15, 32.0 / 9},
       {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
       {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
       b}};
  static constexpr std::array<double, 7> b_embedded{
      5179.0 / 57600, 0, 7571.0 / 16695, 393.0 / 640, -92097.0 / 339200, 187.0 / 2100, 1.0 / 40};
};

/// Bogacki and Shampine's `ButcherTableau` of orders 3 and 2, with three evaluations a step.
struct BogackiShampine32 {
  static constexpr int order = 3, embedded_order = 2;
  static constexpr std::array<double, 4> b{2.0 / 9, 1.0 / 3, 4.0 / 9, 0};
  static constexpr std::array<std::array<double, 4>, 4> a{{{}, {1.0 / 2}, {0, 3.0 / 4}, b}};
  static constexpr std::array<double, 4> b_embedded{7.0 / 24, 1.0 / 4, 1.0 / 3, 1.0 / 8};
};

}  // namespace pouflow
