// A mixture of proposals (proposal.hpp) for sequential importance sampling. Each proposal is fitted
// to the models' weights raised to its own power, from 1 downwards.
//
// A proposal that is fitted to its own draws can settle on some clusters of models, and never draw
// the others again. That happens where literals are very improbable, as in a fault tree, whose
// clusters are its minimal cut sets. Under a small power the weights are flatter, so the clusters
// run together and that proposal keeps visiting all of them. As in parallel tempering, what it
// finds passes up through the powers: every proposal learns from the draws of all.
//
// Each draw follows one proposal, and is weighed by its chance under the whole mixture (the balance
// heuristic of Veach and Guibas, 1995). So it is unbiased, and a cluster is counted as long as any
// one proposal reaches it.
#pragma once

#include <random>

#include "estimators/proposal.hpp"

namespace pbcount::estimators {

struct Temperature {
  double power;                // The exponent of the models' weights.
  double share;                // Its share of the draws. The shares add up to 1.
  std::vector<double> logits;  // By variable: the log odds that its proposal starts from.
};

class Mixture {
 public:
  // A proposal is a logistic model over a few heuristic guesses, its features. `trust`, from 0 to
  // 1, is how much those count before any learning.
  Mixture(const std::vector<Temperature>& temperatures, float trust);

  // Picks the proposal that this draw follows.
  void begin_draw(std::mt19937_64& random);
  // Draws the variable's value, and records its probability under every proposal.
  bool decide(Variable variable, const Features& features, std::mt19937_64& random);
  // Returns the ln probability of the draw's decisions under the mixture, and refits the proposals
  // if enough draws have gathered. `ln_weight` is that of the model reached, or kLnZero at a dead
  // end. `progress` is how far the draw got in the order of the shown variables.
  double end_draw(double ln_weight, double progress);
  // The work done since the last call.
  std::uint64_t new_steps() { return std::exchange(steps_, 0); }

 private:
  struct Member {
    double power, share;
    Proposal proposal;
    // The present draw's probability under this proposal is e^ln_chance * chance. The split avoids
    // both underflow and a logarithm for each decision.
    double ln_chance = 0, chance = 1;
    std::vector<float> chances_of_true{};  // One for each of `decisions_`.
    std::vector<Example> examples{};
  };

  void learn();

  std::vector<Member> members_;
  std::size_t followed_ = 0;         // The member that the present draw follows.
  std::vector<Decision> decisions_;  // Those of all draws since the last update.
  std::size_t variables_, updates_ = 0;
  std::uint64_t steps_ = 0;
};

}  // namespace pbcount::estimators
