// Probing for failed, implied and equivalent literals. See probing.hpp.
#include "preprocess/probing.hpp"

#include <cassert>

#include "propagation/propagator.hpp"

namespace pbcount::preprocess {
namespace {

// The other literals that an assumption implies by propagation, or nullopt on a conflict.
std::optional<std::vector<Literal>> consequences(Propagator& assignment, Literal assumption) {
  assert(assignment.level() == 0 && assignment.is_free(variable_of(assumption)));
  const std::size_t start = assignment.trail().size() + 1;
  std::optional<std::vector<Literal>> implied;
  if (assignment.decide(assumption)) {
    implied.emplace(assignment.trail().begin() + start, assignment.trail().end());
  }
  assignment.backtrack();
  return implied;
}

}  // namespace

std::optional<Inferences> probe(const Problem& problem, std::uint64_t max_steps,
                                Allowance& allowance) {
  Propagator assignment(problem);
  if (!assignment.propagate_root()) return {};
  Inferences found;
  std::vector<bool> has_equivalent(problem.variable_count());
  // A literal is stamped with `round` if the true branch of the current probe implies it.
  std::vector<std::uint64_t> implied_in(2 * problem.variable_count());
  std::uint64_t round = 0;
  for (std::size_t known = SIZE_MAX; known != assignment.trail().size();) {
    known = assignment.trail().size();
    for (Variable variable = 0; variable < problem.variable_count(); ++variable) {
      if (assignment.steps() > max_steps) break;
      if (!assignment.is_free(variable) || has_equivalent[variable]) continue;
      allowance.spend(20 + assignment.new_steps());
      const Literal probed = literal_of(variable, true);
      const auto if_true = consequences(assignment, probed);
      const auto if_false = consequences(assignment, negate(probed));
      if (!if_true || !if_false) {
        if (!assignment.fix(if_true ? probed : negate(probed))) return {};
        continue;
      }
      ++round;
      for (const Literal literal : *if_true) implied_in[literal] = round;
      for (const Literal literal : *if_false) {
        if (implied_in[literal] == round && !assignment.fix(literal)) return {};
        if (implied_in[negate(literal)] != round) continue;
        found.equivalences.emplace_back(probed, negate(literal));
        has_equivalent[variable_of(literal)] = true;
      }
    }
  }
  found.units = assignment.trail();
  return found;
}

}  // namespace pbcount::preprocess
