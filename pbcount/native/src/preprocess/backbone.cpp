// The backbone by iterative SAT calls. See backbone.hpp for the algorithm.
#include "preprocess/backbone.hpp"

#include <cassert>

#include "propagation/solver.hpp"

namespace pbcount::preprocess {

std::optional<std::vector<Literal>> find_backbone(const Problem& problem, std::uint64_t max_steps,
                                                  Allowance& allowance) {
  // A larger limit settles harder candidates, but lets a few of them use up all the steps.
  constexpr std::uint64_t kConflictsPerCall = 1000;
  Propagator assignment(problem);
  if (!assignment.propagate_root()) return {};
  Solver solver(assignment);
  const std::uint64_t last_step = allowance.spent() + max_steps;
  Solver::Verdict verdict = Solver::kUnknown;
  // The search for a first model may take half of the steps.
  while (verdict == Solver::kUnknown && allowance.spent() < last_step - max_steps / 2) {
    verdict = solver.solve({}, kConflictsPerCall, allowance);
  }
  if (verdict == Solver::kUnsatisfiable) return {};
  if (verdict == Solver::kUnknown) return assignment.trail();
  std::vector<Literal> candidates;
  for (Variable variable = problem.variable_count(); variable-- > 0;) {
    candidates.push_back(literal_of(variable, solver.value(variable)));
  }
  while (!candidates.empty() && allowance.spent() < last_step) {
    assert(assignment.level() == 0);  // So the trail holds only literals that the problem implies.
    const Literal candidate = candidates.back();
    candidates.pop_back();
    if (!assignment.is_free(variable_of(candidate))) continue;
    verdict = solver.solve({negate(candidate)}, kConflictsPerCall, allowance);
    if (verdict == Solver::kUnsatisfiable && !assignment.fix(candidate)) return {};
    if (verdict != Solver::kSatisfiable) continue;
    const auto is_refuted = [&](Literal literal) {
      return literal != literal_of(variable_of(literal), solver.value(variable_of(literal)));
    };
    candidates.erase(std::remove_if(candidates.begin(), candidates.end(), is_refuted),
                     candidates.end());
    for (const Literal literal : candidates) solver.prefer(negate(literal));
  }
  return assignment.trail();
}

}  // namespace pbcount::preprocess
