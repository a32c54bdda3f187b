#include <iostream>
#include <pouflow/atlas/atlas.hpp>

int main() try {
  std::cout << pouflow::Atlas(16).weights().sum() << '\n';
  return 0;
} catch (const std::exception&) {
  return 1;
}
