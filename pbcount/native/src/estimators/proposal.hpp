// The proposal distribution of sequential importance sampling: the probability with which each
// decision makes its variable true. It is a logistic model, fitted to earlier draws by the
// cross-entropy method (Rubinstein, 1997).
#pragma once

#include <array>

#include "base/problem.hpp"

namespace pbcount::estimators {

// Each feature is some guess at the log odds of true. The first is the constant 1.
constexpr std::size_t kFeatures = 4;
using Features = std::array<float, kFeatures>;

// A variable that propagation left open, and the value that it was given.
struct Decision {
  Variable variable;
  bool value;
  Features features;
};

// One draw, as a proposal needs to know it. The draw may have come from another proposal.
struct Example {
  std::size_t end;   // Of its decisions, which begin where those of the example before it end.
  double ln_ratio;   // The weight that this proposal aims at, over the chance that it gives.
  double relevance;  // The chance that this proposal gives, over the chance that the draw had.
  double progress;   // How many variables had a value when the draw ended.
};

class Proposal {
 public:
  // `faith` is how far the features are believed at first, from 0 to 1.
  Proposal(std::vector<double> logits, float faith);

  // Never 0 or 1, so the draws are unbiased whatever has been learnt.
  double chance(Variable variable, const Features& features) const;
  // `chances` has what `chance` gave for each decision.
  void learn(const std::vector<Example>& examples, const std::vector<Decision>& decisions,
             const std::vector<float>& chances);

 private:
  std::vector<double> logits_;
  std::vector<Features> factors_;  // By variable. The last are shared, and add to all others.
  double least_chance_;
  std::size_t lessons_ = 0;
};

}  // namespace pbcount::estimators
