// Looks for a variable order with a narrow frontier, by multilevel simulated annealing.
#pragma once

#include <vector>

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::frontier {

struct VariableOrder {
  std::vector<Variable> order;
  double log2_states;  // A guess at the size of the diagram.
};

// Polishes `start`, and never gives a worse order, or begins afresh if that is empty. Each core has
// a try of its own, of about `steps` steps.
VariableOrder find_order(const Problem& problem, std::vector<Variable> start, std::uint64_t seed,
                         std::uint64_t steps, Allowance allowance);

// For each variable, about how many bits it adds to the states, where those are most.
std::vector<double> shares_of_the_width(const Problem& problem, std::vector<Variable> order);

}  // namespace pbcount::frontier
