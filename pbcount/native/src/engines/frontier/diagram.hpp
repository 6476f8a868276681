// Builds a layered binary decision diagram (BDD) from the top down, by frontier-based search
// (Kawahara, Inoue, Iwashita and Minato, 2017).
//
// Layer k branches on the k-th variable of a fixed order. A row (a constraint in normal form) is
// open, or on the frontier, if it has both assigned and unassigned variables. A node is a state,
// which records what the open rows still require: see clause_bits.hpp for clauses, and
// row_fields.hpp for other rows. Each state is extended by both values of the next variable,
// children that violate a row are dropped, and equal children are merged in a hash set. For
// example, in x + y + w >= 2, the assignments (x, y) = (1, 0) and (0, 1) reach the same state.
//
// Invariant: partial assignments that reach the same state have the same satisfying completions. So
// the paths from the root to the single last state are exactly the models of the problem's rows.
// Unlike in a reduced BDD, no edge skips a layer, and equivalent or dead-end states may remain.
// Only two layers of states are held at a time, and the result keeps just the edges.
//
// One long row, the budget row, may be kept out of the states. Its load, which is the sum of the
// coefficients of its false literals, is put on the edges instead, and evaluate.hpp enforces it.
#pragma once

#include <vector>

#include "base/allowance.hpp"
#include "base/problem.hpp"
#include "containers/buffer.hpp"

namespace pbcount::frontier {

// A row whose load must be at least `least_load`, which is not negative, and at most its slack.
struct Budget {
  Row row;
  std::int64_t least_load;
};

struct Diagram {
  static constexpr std::uint32_t kFailed = UINT32_MAX;

  std::vector<std::size_t> starts{0};  // The index of each layer's first state, then the end.
  // Two edges for each state, for true and then false. Each is the index of a state within the next
  // layer, or kFailed.
  Buffer<std::uint32_t> children;
  bool has_model = true;  // If false, the count is 0 and the layers may be incomplete.
  std::vector<Variable> order;

  // A path counts only if the sum of its edges' loads is from `least_load` to `capacity`.
  std::int64_t least_load = 0, capacity = 0;
  std::vector<std::int64_t> most_load;    // For each layer, the largest load of an edge.
  std::vector<std::int64_t> value_loads;  // For each layer, the loads of true and of false.
  Buffer<std::uint32_t> edge_loads;       // After a projection, each edge has its own load instead.

  std::int64_t load(std::size_t layer, std::size_t edge) const {
    return value_loads.empty() ? edge_loads[2 * starts[layer] + edge]
                               : value_loads[2 * layer + edge % 2];
  }
  std::size_t bytes() const { return children.bytes() + edge_loads.bytes(); }

  // The last layer, which has no children, is a single state.
  std::size_t width(std::size_t layer) const {
    return layer + 1 < starts.size() ? starts[layer + 1] - starts[layer] : 1;
  }
};

// Throws Declined if too many rows cross the frontier.
Diagram build_diagram(const Problem& problem, const std::vector<Variable>& order,
                      const Budget& budget, Allowance& allowance);

}  // namespace pbcount::frontier
