// One step of variable elimination on algebraic decision diagrams (ADDs): multiplies some diagrams
// and sums variables out of their product, without building the product.
//
// This generalises the relational product (and-exists) of BDD packages to many factors and to
// weighted sums. One recursion descends through all factors at once, memoised on the tuple of their
// current nodes. At a variable that stays it makes a node, and at one that is eliminated it adds
// the two weighted branches. Yang and Meel's counter instead multiplies first and projects
// afterwards.
#pragma once

#include <vector>

#include "engines/add/manager.hpp"

namespace pbcount::add {

// A variable to sum out, given by its level in the diagrams, with the weights of its two values.
struct Eliminated {
  std::uint32_t level;
  Integer if_true, if_false;
};

// The sum of the factors' product over the weighted values of `variables`. If `existential`, the
// factors are 0-1 diagrams, and the result is 1 wherever that sum is not 0.
Diagram eliminate(Manager& manager, std::vector<Diagram> factors, std::vector<Eliminated> variables,
                  bool existential);

}  // namespace pbcount::add
