// Computes the backbone, which is the set of literals that are true in every model.
//
// This is the iterative algorithm with one SAT call per candidate (Janota, Lynce and Marques-Silva,
// 2015). The literals of a first model are the candidates. If the problem is unsatisfiable under a
// candidate's negation, the candidate is in the backbone and is fixed. Otherwise the solver has
// found another model, and every candidate that is false in it is dropped. The solver's phases are
// set against the remaining candidates, so that one model tends to drop many.
//
// The work is bounded, and a candidate whose call reaches the conflict limit is skipped. So every
// literal returned is in the backbone, but some may be missing.
#pragma once

#include <optional>

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::preprocess {

// Returns the backbone literals that were proved within about `max_steps` steps, or nullopt if the
// problem was found to be unsatisfiable.
std::optional<std::vector<Literal>> find_backbone(const Problem& problem, std::uint64_t max_steps,
                                                  Allowance& allowance);

}  // namespace pbcount::preprocess
