// Counting by branch and bound, for tight rows that leave few models.
#pragma once

#include "base/allowance.hpp"
#include "engines/loads.hpp"

namespace pbcount::branch {

constexpr std::size_t kMaxRows = 1000;

Integer count_by_branching(const Loads& loads, Allowance& allowance);

}  // namespace pbcount::branch
