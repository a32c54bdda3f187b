// The CPU backend against the scalar sum, for whichever instruction set this is compiled for.
#include <iostream>

#include "pouflow/stokes/backends/cpu.hpp"
#include "support/layers.hpp"
#include "support/sums.hpp"

int main() try {
  using namespace pouflow::testing;
  const double ratio = worse(worst_error_over_bound(pouflow::Cpu{}),
                             worst_layer_error_over_bound(pouflow::detail::cpu_layers));
  std::cout << pouflow::detail::instruction_set() << ": the worst error is " << ratio
            << " of its bound\n";
  return ratio < 1 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
