// The proposal distribution of sequential importance sampling: the probability with which each
// decision makes its variable true. It is a logistic model, fitted to earlier draws by the
// cross-entropy method (Rubinstein, 1997).
//
// A decision's log odds are the variable's starting logit plus a linear function of its features
// (features.hpp). Each coefficient of that function is the sum of the variable's own and one that
// all variables share. An update takes one step towards the maximum likelihood of a batch of draws,
// weighted by their importance weights. It differs from the plain method in two ways. The weights
// are flattened if a few of them dominate. And while models are rare, dead ends count too, by how
// far they got.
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

// One draw as a training example. It may have come from another proposal of the mixture
// (mixture.hpp).
struct Example {
  // Where its decisions end in the batch. They begin where those of the previous example end.
  std::size_t end;
  // The ln of the draw's weight in this proposal's target, over its probability under this
  // proposal. It is kLnZero at a dead end.
  double ln_ratio;
  // The draw's probability under this proposal, over its probability under the mixture.
  double relevance;
  // How far the draw got in the order of the shown variables.
  double progress;
};

class Proposal {
 public:
  // `trust`, from 0 to 1, scales the features' coefficients before any learning.
  Proposal(std::vector<double> logits, float trust);

  // The probability of true. It is never 0 or 1, so the draws are unbiased whatever has been
  // learnt.
  double chance(Variable variable, const Features& features) const;
  // Makes one update. `chances` has what `chance` returned for each decision.
  void learn(const std::vector<Example>& examples, const std::vector<Decision>& decisions,
             const std::vector<float>& chances);

 private:
  std::vector<double> logits_;
  // The features' coefficients, by variable. One more entry at the end holds the shared ones.
  std::vector<Features> factors_;
  double least_chance_;
  std::size_t updates_ = 0;
};

}  // namespace pbcount::estimators
