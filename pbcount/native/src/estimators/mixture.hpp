// A mixture of proposals, each of which aims at the models' weights raised to its own power.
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
  double power;                // Of the weights.
  double share;                // Of the draws. The shares add up to 1.
  std::vector<double> logits;  // Where its proposal starts.
};

class Mixture {
 public:
  Mixture(const std::vector<Temperature>& temperatures, float faith);

  void begin_draw(std::mt19937_64& random);
  bool decide(Variable variable, const Features& features, std::mt19937_64& random);
  // Gives the ln chance of the draw's decisions. `ln_weight` is that of the model that they led to,
  // or kLnZero, and `progress` is how many variables had a value by the end.
  double end_draw(double ln_weight, double progress);
  std::uint64_t new_steps() { return std::exchange(steps_, 0); }

 private:
  struct Component {
    double power, share;
    Proposal proposal;
    double ln_chance = 0, chance = 1;  // Of the present draw: e^ln_chance * chance.
    std::vector<float> chances{};      // By decision.
    std::vector<Example> examples{};
  };

  void learn();

  std::vector<Component> components_;
  std::size_t followed_ = 0;         // By the present draw.
  std::vector<Decision> decisions_;  // Since the last lesson.
  std::size_t variables_, lessons_ = 0;
  std::uint64_t steps_ = 0;
};

}  // namespace pbcount::estimators
