// Asks whether the hidden variables have values that fit, once all shown ones have theirs.
#pragma once

#include "engines/tilt.hpp"
#include "propagation/solver.hpp"

namespace pbcount::estimators {

class Completion {
 public:
  Completion(const Problem& problem, const Tilt& tilt, Propagator& assignment);

  Solver::Verdict decide(Allowance& allowance);  // The work is bounded.

 private:
  bool find_rest(Allowance& allowance);
  Solver::Verdict by_branching(Allowance& allowance);

  const Problem& problem_;
  Propagator& assignment_;
  Solver solver_;
  std::vector<Variable> hidden_, open_;
  std::vector<Variable> places_;  // In `open_`.
  std::vector<const Row*> rows_;  // Those with a hidden variable.
  bool has_sums_ = false;         // Whether any of them is more than a clause.
  Problem rest_;
};

}  // namespace pbcount::estimators
