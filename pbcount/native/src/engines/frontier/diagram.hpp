// The layered diagram of a problem under one variable order.
//
// A state says what the rows that cross the frontier still need. Assignments that agree on that are
// one state, so a layer is as wide as the frontier is rich, however many variables lie behind it.
#pragma once

#include <vector>

#include "base/allowance.hpp"
#include "base/problem.hpp"
#include "containers/buffer.hpp"

namespace pbcount::frontier {

// The row's false terms add up to `least_load` or more, which is not negative, and to its slack or
// less.
struct Budget {
  Row row;
  std::int64_t least_load;
};

struct Diagram {
  static constexpr std::uint32_t kFailed = UINT32_MAX;

  std::vector<std::size_t> starts{0};  // Of each layer's states, and the end of the last layer.
  // Two for each state: where true and false lead, counted from the start of the next layer.
  Buffer<std::uint32_t> children;
  bool has_model = true;
  std::vector<Variable> order;

  // A budget row is in no state. Instead each edge has a load, and a path may have so much in all.
  std::int64_t least_load = 0, capacity = 0;
  std::vector<std::int64_t> most_load;    // By layer.
  std::vector<std::int64_t> value_loads;  // Two for each layer, unless each edge has its own.
  Buffer<std::uint32_t> edge_loads;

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
