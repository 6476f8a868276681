// Multiplies diagrams and projects variables out of the product, without building the product.
#pragma once

#include <vector>

#include "engines/add/manager.hpp"

namespace pbcount::add {

struct Eliminated {
  std::uint32_t level;
  Integer if_true, if_false;
};

// The sum of the factors' product over the weighted values of `variables`. If `existential`, the
// factors are 0-1 diagrams, and the result is 1 wherever that sum is not 0.
Diagram eliminate(Manager& manager, std::vector<Diagram> factors, std::vector<Eliminated> variables,
                  bool existential);

}  // namespace pbcount::add
