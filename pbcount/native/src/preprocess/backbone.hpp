// Literals that are true in every model.
#pragma once

#include <optional>

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::preprocess {

// Those that about `max_steps` steps prove, or nothing if the problem has no model.
std::optional<std::vector<Literal>> find_backbone(const Problem& problem, std::uint64_t max_steps,
                                                  Allowance& allowance);

}  // namespace pbcount::preprocess
