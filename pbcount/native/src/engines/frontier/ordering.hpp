// Looks for a variable order with a narrow frontier, by multilevel simulated annealing.
//
// The problem is a hypergraph (see hypergraph.hpp), in which each net, or hyperedge, has a weight
// in bits. A cut is a boundary between two positions of the order. If the nets that span it have b
// bits in all, the diagram's layer there is estimated at 2^b states. The objective is the sum of
// those estimates over all cuts, which is a smooth form of weighted cutwidth.
//
// Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) moves single variables, and moves or
// reverses blocks. As in multilevel graph partitioning, closely tied variables are paired, then the
// pairs, until few groups are left. Those are ordered first, so that one move takes a whole region
// along, and each finer level refines the result at a lower temperature. Any permutation gives the
// right count, so floating-point error can only cost time.
#pragma once

#include <vector>

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::frontier {

struct VariableOrder {
  std::vector<Variable> order;
  double log2_states;  // The logarithm of the estimated size of the diagram.
};

// Refines `start`, and never returns an order with a worse estimate. If `start` is empty, it begins
// from a greedy order. Each core makes an independent try of about `steps` steps.
VariableOrder find_order(const Problem& problem, std::vector<Variable> start, std::uint64_t seed,
                         std::uint64_t steps, Allowance allowance);

// Estimates how many bits each variable adds to the states, with the widest layers counting most.
std::vector<double> shares_of_the_width(const Problem& problem, std::vector<Variable> order);

}  // namespace pbcount::frontier
