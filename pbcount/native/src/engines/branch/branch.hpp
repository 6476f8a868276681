// Counting by branch and bound, for tight rows that leave few models.
#pragma once

#include "base/allowance.hpp"
#include "engines/backward_pass.hpp"
#include "engines/loads.hpp"

namespace pbcount::branch {

constexpr std::size_t kMaxRows = 1000;

// For samples it searches twice: for the total, and then to deal them out to the leaves.
Integer count_by_branching(const Loads& loads, Allowance& allowance,
                           BackwardPass* backward = nullptr);

}  // namespace pbcount::branch
