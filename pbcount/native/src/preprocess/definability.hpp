// Finds the hidden (projected away) variables that are functions of the shown ones. Making those
// shown leaves the projected count unchanged.
//
// This is Padoa's method, as used for model counting by Lagniez, Lonca and Marquis (2016). Take two
// copies of the problem that share the shown variables, so that each hidden x has a twin x'. Then x
// is determined exactly if the copies are unsatisfiable under the assumptions x and ~x'.
//
// Once x is proved to be determined, x = x' is added, which helps the later proofs. A model rules
// out every variable that differs from its twin in it. The variables that are still undecided are
// tried again in further passes, with a growing conflict limit.
#pragma once

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::preprocess {

// Returns the hidden variables that were proved to be determined within about `max_steps` steps.
std::vector<Variable> find_determined(const Problem& problem, std::uint64_t max_steps,
                                      Allowance& allowance);

}  // namespace pbcount::preprocess
