// Resolves variables away, where that leaves the count as it is.
#pragma once

#include "preprocess/clause_set.hpp"

namespace pbcount::preprocess {

struct Elimination {
  std::vector<std::uint32_t> replaced;  // Rows that go.
  std::vector<Literals> added;          // Clauses that come.
  std::vector<Variable> eliminated;
  // Removed clauses, in order, each with the literal that mends it first.
  std::vector<Literals> removed;
};

// A variable is `frozen` if it has rows beyond the problem's. Each elimination may add `growth`
// clauses more than it removes.
Elimination eliminate(const Problem& problem, const std::vector<Variable>& frozen,
                      std::size_t growth, std::size_t longest, std::uint64_t max_steps,
                      Allowance& allowance);

}  // namespace pbcount::preprocess
