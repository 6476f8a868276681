// Forward subsumption of inequalities by clauses.
//
// A clause implies an inequality if each of its literals satisfies that inequality alone, by having
// a coefficient of at least the degree. For example, (a | b) implies 2a + 2b + c + d >= 2. Between
// two clauses, this is ordinary subsumption. Equalities are never removed.
//
// Rows are visited shortest first, and tested against the clauses kept so far. Each kept clause is
// listed under its rarest literal only, which is the one-watch scheme of Zhang ("On Subsumption
// Removal and On-the-Fly CNF Simplification", 2005).
#pragma once

#include "base/problem.hpp"

namespace pbcount::preprocess {

// Returns the indices of the rows to keep, in ascending order. After about `max_steps` steps, it
// keeps the remaining rows untested.
std::vector<std::uint32_t> unsubsumed_rows(const Problem& problem, std::uint64_t max_steps);

}  // namespace pbcount::preprocess
