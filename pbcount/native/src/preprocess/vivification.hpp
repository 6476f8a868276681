// Clause vivification (Piette, Hamadi and Saïs, 2008), which shortens and removes clauses.
//
// With a clause switched off, its literals are assumed false one by one, most frequent first, and
// propagated over all other rows. A literal that is already false is dropped from the clause. If a
// conflict arises or a literal is already true, the other rows imply the clause. It is then
// removed, unless the literals kept so far make a unit or binary clause, which replaces it.
//
// A removed clause stays switched off, so two clauses cannot justify each other's removal, and the
// set of models is unchanged. Long clauses are tried first, so that the shorter of such a pair
// stays. Binary clauses, and clauses with a variable that is fixed at the root, are left alone.
#pragma once

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::preprocess {

struct Vivified {
  std::vector<std::uint32_t> replaced;        // The indices of the rows to delete.
  std::vector<std::vector<Literal>> shorter;  // The clauses to add in their place.
};

// Stops after about `max_steps` propagation steps.
Vivified vivify(const Problem& problem, std::uint64_t max_steps, Allowance& allowance);

}  // namespace pbcount::preprocess
