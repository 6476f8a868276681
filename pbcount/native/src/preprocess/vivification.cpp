// Clause vivification. See vivification.hpp for the algorithm.
#include "preprocess/vivification.hpp"

#include <cassert>

#include "propagation/propagator.hpp"

namespace pbcount::preprocess {

Vivified vivify(const Problem& problem, std::uint64_t max_steps, Allowance& allowance) {
  Vivified result;
  Propagator assignment(problem);
  if (!assignment.propagate_root()) return result;
  std::vector<std::uint32_t> order, frequency(2 * problem.variable_count());
  for (std::uint32_t index = 0; index < problem.rows.size(); ++index) {
    const Row& row = problem.rows[index];
    if (row.is_clause() && row.terms.size() > 2) order.push_back(index);
    for (const Term& term : row.terms) ++frequency[term.literal];
  }
  std::stable_sort(order.begin(), order.end(), [&](std::uint32_t a, std::uint32_t b) {
    return problem.rows[a].terms.size() > problem.rows[b].terms.size();
  });
  std::vector<Literal> literals, kept;
  for (const std::uint32_t index : order) {
    if (assignment.steps() > max_steps) break;
    allowance.spend(50 + assignment.new_steps());
    literals.clear();
    for (const Term& term : problem.rows[index].terms) literals.push_back(term.literal);
    const auto is_fixed = [&](Literal literal) {
      return !assignment.is_free(variable_of(literal));
    };
    if (std::any_of(literals.begin(), literals.end(), is_fixed)) continue;
    std::sort(literals.begin(), literals.end(),
              [&](Literal a, Literal b) { return frequency[a] > frequency[b]; });
    assert(assignment.level() == 0);
    assignment.set_ignored(index, true);
    kept.clear();
    bool implied = false;
    for (const Literal literal : literals) {
      if (assignment.is_false(literal)) continue;
      kept.push_back(literal);
      implied = assignment.is_true(literal) || !assignment.decide(negate(literal));
      if (implied) break;
    }
    assignment.backtrack_to(0);
    assert(!kept.empty());  // The first literal was free.
    const bool is_removed = implied && kept.size() > 2;
    assignment.set_ignored(index, is_removed);
    if (is_removed || kept.size() < literals.size()) result.replaced.push_back(index);
    if (!is_removed && kept.size() < literals.size()) result.shorter.push_back(kept);
  }
  return result;
}

}  // namespace pbcount::preprocess
