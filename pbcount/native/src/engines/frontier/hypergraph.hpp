// The weighted hypergraph on which variable orders are judged (see ordering.hpp), and its
// coarsening.
//
// The vertices are the variables. Each row of two or more variables gives a net, or hyperedge,
// whose weight estimates how many bits it adds to a state of the diagram while it has both assigned
// and unassigned variables.
//
// Coarsening is a form of heavy-edge matching, as in multilevel partitioning (Karypis and Kumar,
// 1998): closely tied vertices are paired, and each pair becomes one vertex. Invariant: every net
// has at least two members, all distinct, and every vertex belongs to exactly one group of one or
// two.
#pragma once

#include <random>
#include <vector>

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::frontier {

// A set of variables, and the bits that it adds to each cut of the order that separates them.
struct Net {
  std::vector<Variable> members;
  float bits;
};

struct Hypergraph {
  std::size_t variables;
  std::vector<Net> nets;

  std::vector<std::vector<const Net*>> nets_by_variable() const;
};

// Vertex v of `hypergraph` stands for the vertices `groups[v]` of the finer one.
struct Coarser {
  Hypergraph hypergraph;
  std::vector<std::vector<Variable>> groups;
};

Hypergraph hypergraph_of(const Problem& problem);

// Pairs variables that are closely tied. If there is an `order`, only those that are near each
// other in it are paired, and the groups are numbered along it.
Coarser coarsen(const Hypergraph& hypergraph, const std::vector<Variable>& order,
                std::mt19937_64& random, Allowance& allowance);

}  // namespace pbcount::frontier
