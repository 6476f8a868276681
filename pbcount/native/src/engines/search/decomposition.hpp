// A tree decomposition of a problem's graph, from an elimination order.
#pragma once

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::search {

struct Decomposition {
  std::size_t width = 0;
  double log2_cost = 0;               // Of the sum of 2^size over the bags.
  std::vector<Variable> elimination;  // Every variable, in order.
  std::vector<std::uint32_t> depth;   // By variable. Deciding by depth splits the problem early.
};

// Eliminates the vertex that adds the fewest edges, or the one with the fewest neighbours if not
// `by_fill`. `seed` breaks ties. After about `max_steps` steps, what is left becomes one bag.
Decomposition decompose(const Problem& problem, bool by_fill, std::uint64_t seed,
                        std::uint64_t max_steps, Allowance& allowance);

// The graph that is decomposed. Its first vertices are the variables, and the others long rows.
struct Graph {
  std::size_t vertices;
  std::vector<std::pair<std::uint32_t, std::uint32_t>> edges;
};

Graph graph_of(const Problem& problem);
Decomposition decompose_in_order(const Problem& problem, const std::vector<std::uint32_t>& order,
                                 Allowance& allowance);

}  // namespace pbcount::search
