// A problem as the search for an order sees it, and coarser views of that.
#pragma once

#include <random>
#include <vector>

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::frontier {

// A set of variables, and the bits that it adds to a state while the frontier runs through it.
struct Net {
  std::vector<Variable> members;
  float bits;
};

struct Hypergraph {
  std::size_t variables;
  std::vector<Net> nets;

  std::vector<std::vector<const Net*>> nets_by_variable() const;
};

// Each variable of `network` stands for a group of those that it was made from.
struct Coarser {
  Hypergraph network;
  std::vector<std::vector<Variable>> groups;
};

Hypergraph network_of(const Problem& problem);

// Pairs variables that are closely tied. If there is an `order`, only those that are near each
// other in it are paired, and the groups are numbered along it.
Coarser coarsen(const Hypergraph& network, const std::vector<Variable>& order,
                std::mt19937_64& random, Allowance& allowance);

}  // namespace pbcount::frontier
