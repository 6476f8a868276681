// Finds rows that a clause makes redundant.
#pragma once

#include "base/problem.hpp"

namespace pbcount::preprocess {

// The indices of the rows that are left when those implied by a shorter or equal clause go.
// It gives up, keeping the rest, after about `max_steps` steps.
std::vector<std::uint32_t> unsubsumed_rows(const Problem& problem, std::uint64_t max_steps);

}  // namespace pbcount::preprocess
