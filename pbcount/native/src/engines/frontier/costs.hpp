// The paths through a diagram without a budget, by their cost.
#pragma once

#include "engines/frontier/diagram.hpp"
#include "numbers/cost_distribution.hpp"

namespace pbcount::frontier {

// `costs` has what each variable costs if it is true. Their sizes add up to less than kSumLimit.
// Only the lowest `most_costs` are found. If that is more than 1, costs that weigh 0 may be
// missing.
CostDistribution cost_distribution(const Diagram& diagram, const Problem& problem,
                                   const std::vector<std::int64_t>& costs, std::size_t most_costs,
                                   Allowance& allowance);

}  // namespace pbcount::frontier
