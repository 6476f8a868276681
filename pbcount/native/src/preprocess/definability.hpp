// Hidden variables that the shown ones determine. Showing them leaves the count as it is.
#pragma once

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::preprocess {

// Those that about `max_steps` steps prove to be determined.
std::vector<Variable> find_determined(const Problem& problem, std::uint64_t max_steps,
                                      Allowance& allowance);

}  // namespace pbcount::preprocess
