// The chance that a decision makes its variable true: a logistic model, which learns from the
// draws.
#pragma once

#include <array>

#include "base/problem.hpp"

namespace pbcount::estimators {

// Each feature is some guess at the log odds of true. The first is the constant 1.
constexpr std::size_t kFeatures = 4;
using Features = std::array<float, kFeatures>;

class Proposal {
 public:
  // `faith` is how far the features are believed at first, from 0 to 1.
  Proposal(std::vector<double> logits, float faith);

  double chance(Variable variable, const Features& features) const;
  void note_decision(Variable variable, const Features& features, double chance, bool value);
  // `progress` says how far a draw with no model has got. Returns the steps that learning took.
  std::size_t note_draw(double ln_weight, double progress);

 private:
  struct Decision {
    Variable variable;
    float surprise, curvature;
    Features features;
  };
  struct Draw {
    std::size_t end;
    double ln_weight, progress;
  };

  std::vector<double> merits() const;
  void learn();

  std::vector<double> logits_;
  std::vector<Features> factors_;  // By variable. The last are shared, and add to all others.
  double least_chance_;
  std::size_t lessons_ = 0;
  std::vector<Decision> decisions_;
  std::vector<Draw> draws_;
};

}  // namespace pbcount::estimators
