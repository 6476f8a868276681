// Assumption probing: what follows from trying both values of each variable.
#pragma once

#include <optional>

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::preprocess {

struct Inferences {
  std::vector<Literal> units;
  std::vector<std::pair<Literal, Literal>> equivalences;
};

// Nothing if the problem has no model. Propagation always completes, and probing stops after about
// `max_steps` steps of it.
std::optional<Inferences> probe(const Problem& problem, std::uint64_t max_steps,
                                Allowance& allowance);

}  // namespace pbcount::preprocess
