// Shortens and removes clauses by propagation.
#pragma once

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::preprocess {

struct Vivified {
  std::vector<std::uint32_t> replaced;        // Rows that go.
  std::vector<std::vector<Literal>> shorter;  // Clauses that come.
};

Vivified vivify(const Problem& problem, std::uint64_t max_steps, Allowance& allowance);

}  // namespace pbcount::preprocess
