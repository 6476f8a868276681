// Counts the paths through a diagram that also keep to a budget row.
#pragma once

#include "engines/frontier/diagram.hpp"

namespace pbcount::frontier {

// The budget is in no state. Instead each state has a polynomial: its paths, by the budget's load.
// These are grown from both ends and joined where they meet, which halves both their degree and
// the length of their coefficients. The weights must not be negative.
Integer evaluate(const Diagram& diagram, const Problem& problem, const std::vector<Variable>& order,
                 const Row& budget, Allowance& allowance);

}  // namespace pbcount::frontier
