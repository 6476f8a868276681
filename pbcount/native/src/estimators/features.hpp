// The features from which the proposal of sequential importance sampling (proposal.hpp) predicts a
// variable's value.
//
// The ideal proposal makes a variable true with its marginal probability, given the decisions so
// far. The features guess at that by a mean-field approximation: the other unassigned variables are
// taken to be independent, with the probabilities that exponential tilting gives them
// (engines/tilt.hpp). Each feature is a correction to the variable's tilted log odds of being true.
// A poor guess raises the variance of the estimate, but cannot bias it.
#pragma once

#include "engines/tilt.hpp"
#include "propagation/propagator.hpp"

namespace pbcount::estimators {

class FeatureExtractor {
 public:
  FeatureExtractor(const Problem& problem, const Tilt& tilt, const Propagator& assignment);

  // Must be called whenever the assignment has gone back to the root.
  void restart();
  // The ln of a ratio: the probability that the variable's clauses hold if it is true, over that if
  // it is false. Clauses with only one other unassigned literal are left to `of_implied`.
  double of_clauses(Variable variable);
  // The like for the rows that are not clauses, by a normal approximation of their sums.
  double of_sums(Variable variable);
  // The ln probability of the shown literals that the last decision has implied. The caller takes
  // the difference between the two values of a variable.
  double of_implied() const;
  // The work done since the last call.
  std::uint64_t new_steps() { return std::exchange(steps_, 0); }

 private:
  struct Moments {
    double mean = 0, variance = 0;
  };

  void add_terms(Variable variable, double sign);

  const Problem& problem_;
  const Tilt& tilt_;
  const Propagator& assignment_;
  // By literal: its tilted probability, and the ln of that (0 for a hidden variable).
  std::vector<double> chances_, ln_chances_;
  // By literal: its shortest clauses of three or more literals.
  std::vector<std::vector<std::uint32_t>> clauses_;
  std::vector<std::uint32_t> sums_;  // The rows that are not clauses.
  // By row: the moments of the sum of its unassigned terms, and of all its terms.
  std::vector<Moments> free_, all_;
  // How many literals of the trail have been subtracted from `free_`.
  std::size_t seen_ = 0;
  std::uint64_t steps_ = 0;
};

}  // namespace pbcount::estimators
