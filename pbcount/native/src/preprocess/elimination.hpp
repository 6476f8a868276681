// Bounded variable elimination (Eén and Biere, 2005), restricted so that it preserves the count.
//
// Replacing the clauses of x by all their resolvents on x quantifies x existentially. For a hidden
// (projected away) x, that is just what the projection asks for. A shown x may be eliminated only
// if a gate defines it from other shown variables, because each model of the rest then extends to x
// in exactly one way (Lagniez, Lonca and Marquis, 2016). gates.hpp finds the gates.
//
// A variable is never eliminated if it has a weight other than 1, or occurs in a row that is not a
// clause. Variables with the fewest pairs of clauses to resolve are tried first, and the number of
// clauses that an elimination may add rises in stages from zero.
#pragma once

#include "preprocess/clause_set.hpp"

namespace pbcount::preprocess {

struct Elimination {
  std::vector<std::uint32_t> replaced;  // The indices of the rows to delete.
  std::vector<Literals> added;          // The clauses to add in their place.
  std::vector<Variable> eliminated;
  // The clauses for the extension stack, in order of removal. Each starts with its witness: the
  // literal to make true if an assignment falsifies the clause.
  std::vector<Literals> removed;
};

// The `frozen` variables are kept, for example because they occur in rows outside `problem`. Each
// elimination may add `growth` clauses more than it removes. A resolvent may have `longest`
// literals, or as many as its longer parent. It stops after about `max_steps` steps.
Elimination eliminate(const Problem& problem, const std::vector<Variable>& frozen,
                      std::size_t growth, std::size_t longest, std::uint64_t max_steps,
                      Allowance& allowance);

}  // namespace pbcount::preprocess
