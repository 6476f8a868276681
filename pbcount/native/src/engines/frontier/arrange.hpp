// Looks for a variable order with a narrow frontier, by simulated annealing.
#pragma once

#include <vector>

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::frontier {

struct Arrangement {
  std::vector<Variable> order;
  double log2_states;  // A guess at the size of the diagram.
};

// Starts from `start`, or from a greedy order if that is empty, and takes about `steps` steps.
// Unless `hot`, it only polishes that order. Each core has a try of its own.
Arrangement arrange(const Problem& problem, std::vector<Variable> start, std::uint64_t seed,
                    std::uint64_t steps, bool hot, Allowance allowance);

// For each variable, about how many bits it adds to the states, where those are most.
std::vector<double> shares_of_the_width(const Problem& problem, std::vector<Variable> order);

}  // namespace pbcount::frontier
