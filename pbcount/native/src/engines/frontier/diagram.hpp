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

struct Diagram {
  static constexpr std::uint32_t kFailed = UINT32_MAX;

  std::vector<std::size_t> starts{0};  // Of each layer's states, and the end of the last layer.
  // Two for each state: where true and false lead, counted from the start of the next layer.
  Buffer<std::uint32_t> children;
  bool has_model = true;

  // The last layer, which has no children, is a single state.
  std::size_t width(std::size_t layer) const {
    return layer + 1 < starts.size() ? starts[layer + 1] - starts[layer] : 1;
  }
};

// Throws Declined if too many rows cross the frontier.
Diagram build_diagram(const Problem& problem, const std::vector<Variable>& order,
                      Allowance& allowance);

}  // namespace pbcount::frontier
