// Sequential importance sampling: one random path of decisions and propagation for each draw.
#pragma once

#include <random>

#include "estimators/completion.hpp"
#include "estimators/features.hpp"
#include "estimators/mixture.hpp"
#include "estimators/tally.hpp"

namespace pbcount::estimators {

// A draw is the path's weight over its chance, or 0 at a dead end. Only shown variables are
// decided, and a SAT call then asks whether the hidden ones have values that fit.
class Sequential {
 public:
  // A `bold` one believes its guesses from the start, and moves the variables that cause dead ends
  // forward in its order. So it goes wrong in other ways than one that is not.
  Sequential(const Problem& problem, const std::vector<double>& logits, Tilt tilt,
             const std::vector<Temperature>& temperatures, const std::vector<Variable>& order,
             bool bold, std::uint64_t seed);

  Tally draw(std::uint64_t steps, Allowance& allowance);  // At least once.

 private:
  void draw_one(Tally& tally, Allowance& allowance);
  bool step(Variable variable);
  bool probe(Literal literal);
  void review_order();

  const Tilt tilt_;
  Propagator assignment_;
  Completion completion_;
  FeatureExtractor features_;
  Mixture mixture_;
  std::vector<Variable> shown_;
  std::vector<double> ln_weights_;  // By literal.
  std::vector<double> trouble_;     // By variable: its part in the latest dead ends.
  std::uint64_t draws_ = 0, dead_ends_ = 0, review_after_;
  std::mt19937_64 random_;
  bool refuted_;
};

}  // namespace pbcount::estimators
