// Multipliers for the rows, under which independent variables satisfy each row on average.
#pragma once

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount {

// They minimise the Chernoff bound on the count. They are only a suggestion: any give a bound.
struct Tilt {
  std::vector<double> multipliers;  // By row.
  std::vector<double> logits;       // By variable: its own, and what the rows add.
};

// `logits` has ln(weight if true / weight if false) for each variable. The search ends once a pass
// over the rows lowers the logarithm of the bound by less than `least_gain`.
Tilt find_tilt(const Problem& problem, std::vector<double> logits, double least_gain,
               Allowance& allowance);

// The chance that a variable is true. A hidden one mostly takes the value that helps.
double chance_of(const Problem& problem, const Tilt& tilt, Variable variable);

}  // namespace pbcount
