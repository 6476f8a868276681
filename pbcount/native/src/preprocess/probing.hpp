// Failed-literal probing, which is AssumProbe in Yang and Meel's PBCount (2024).
//
// Each variable x is assumed true and then false, with propagation over all rows. If one value
// leads to a conflict, the other is fixed. A literal that both values imply is fixed too. If x
// implies y and ~x implies ~y, then x and y are equivalent. The passes over the variables repeat
// until one fixes nothing new. Equivalences are only reported: the caller substitutes them.
#pragma once

#include <optional>

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::preprocess {

struct Inferences {
  std::vector<Literal> units;
  std::vector<std::pair<Literal, Literal>> equivalences;
};

// Returns nullopt if the problem was found to be unsatisfiable. The initial propagation always
// completes, and probing stops after about `max_steps` propagation steps.
std::optional<Inferences> probe(const Problem& problem, std::uint64_t max_steps,
                                Allowance& allowance);

}  // namespace pbcount::preprocess
