// The satisfiability check that ends a draw of a projected count (sequential.hpp).
//
// An assignment of the shown variables counts only if it extends to a model, by some values of the
// hidden variables (those projected away). A CDCL solver decides that, under a limit on its
// conflicts. Clause learning is slow to refute rows that are not clauses, where the linear
// relaxation is often quick. So if a hidden variable is in such a row, the solver gets only a brief
// try, LP-based branch and bound comes next, and the solver's full try comes last.
#pragma once

#include "engines/tilt.hpp"
#include "propagation/solver.hpp"

namespace pbcount::estimators {

class Completion {
 public:
  // `tilt` gives the solver its preferred values.
  Completion(const Problem& problem, const Tilt& tilt, Propagator& assignment);

  // Every shown variable must have a value. The work is bounded, so the verdict may be kUnknown.
  Solver::Verdict decide(Allowance& allowance);

 private:
  bool find_residual(Allowance& allowance);
  Solver::Verdict by_branching(Allowance& allowance);

  const Problem& problem_;
  Propagator& assignment_;
  Solver solver_;
  // All hidden variables, and those of them that are unassigned in the present call.
  std::vector<Variable> hidden_, open_;
  // By variable: its index in `open_`, which is its number in `residual_`.
  std::vector<Variable> places_;
  std::vector<const Row*> rows_;  // The rows with a hidden variable.
  bool has_sums_ = false;         // Whether any of those is not a clause.
  Problem residual_;              // What the assignment leaves of those rows.
};

}  // namespace pbcount::estimators
