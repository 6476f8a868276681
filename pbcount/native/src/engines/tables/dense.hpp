// Counting with two dense half-tables, for a few rows with small coefficients.
#pragma once

#include "base/allowance.hpp"
#include "engines/backward_pass.hpp"
#include "engines/loads.hpp"

namespace pbcount::tables {

// Roughly how many words the tables would write, and the most that one of them would hold.
struct DenseCost {
  double words, peak_words;
};

DenseCost estimate_dense(const Loads& loads);

// The weights must not be negative.
Integer count_dense(const Loads& loads, Allowance allowance, BackwardPass* backward);

}  // namespace pbcount::tables
