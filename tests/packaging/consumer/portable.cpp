#include <iostream>
#include <pouflow/atlas/atlas.hpp>
#include <string>

namespace {

bool refuses_nan() {
  try {
    pouflow::Partition::exponential(std::stod("nan"));
  } catch (const pouflow::InputError&) {
    return !pouflow::Vectors::Constant(9, 3, std::stod("nan")).allFinite();
  }
  return false;
}

}  // namespace

int main() try {
  std::cout << pouflow::Atlas(16).weights().sum() << '\n';
  return refuses_nan() ? 0 : 1;
} catch (const std::exception&) {
  return 1;
}
