// Importance sampling with independent variables, tilted so that the rows hold on average.
#pragma once

#include "base/allowance.hpp"
#include "engines/tilt.hpp"
#include "estimators/particles.hpp"
#include "estimators/tally.hpp"

namespace pbcount::estimators {

// A draw is the mean over all lanes. No lane weighs more than the tilt's Chernoff bound.
class IndependentSampler {
 public:
  IndependentSampler(const Problem& problem, const std::vector<double>& logits, const Tilt& tilt,
                     std::uint64_t seed);

  Tally draw(std::uint64_t steps, Allowance& allowance);  // At least once.

 private:
  std::mt19937_64 random_;
  Particles particles_;
  // An assignment's ln weight: this if all variables are false, and what each true one adds.
  double ln_weight_ = 0;
  std::vector<double> if_true_;
};

}  // namespace pbcount::estimators
