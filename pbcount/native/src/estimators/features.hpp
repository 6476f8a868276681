// What the open rows say about a variable, if the other free variables were independent.
#pragma once

#include "engines/tilt.hpp"
#include "propagation/propagator.hpp"

namespace pbcount::estimators {

// Each answer is a guess at what to add to the tilted log odds of true.
class FeatureExtractor {
 public:
  FeatureExtractor(const Problem& problem, const Tilt& tilt, const Propagator& assignment);

  void restart();  // After the assignment has gone back to the root.
  double of_clauses(Variable variable);
  double of_sums(Variable variable);
  // The ln chance of the shown literals that the last decision has implied.
  double of_implied() const;
  std::uint64_t new_steps() { return std::exchange(steps_, 0); }

 private:
  struct Moments {
    double mean = 0, variance = 0;
  };

  void add_terms(Variable variable, double sign);

  const Problem& problem_;
  const Tilt& tilt_;
  const Propagator& assignment_;
  std::vector<double> chances_, ln_chances_;         // By literal.
  std::vector<std::vector<std::uint32_t>> clauses_;  // By literal, without the binary ones.
  std::vector<std::uint32_t> sums_;                  // The rows that are not clauses.
  std::vector<Moments> free_, all_;                  // Of each row's terms.
  std::size_t seen_ = 0;                             // How much of the trail `free_` leaves out.
  std::uint64_t steps_ = 0;
};

}  // namespace pbcount::estimators
