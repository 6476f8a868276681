// Padoa's definability test on two copies of the problem. See definability.hpp.
#include "preprocess/definability.hpp"

#include <cassert>

#include "propagation/solver.hpp"

namespace pbcount::preprocess {

std::vector<Variable> find_determined(const Problem& problem, std::uint64_t max_steps,
                                      Allowance& allowance) {
  Problem twice{problem.names, problem.rows, {}, {}};
  std::vector<Variable> twin(problem.variable_count()), open, determined;
  for (Variable variable = 0; variable < twin.size(); ++variable) {
    twin[variable] = problem.hidden[variable] ? twice.names.size() : variable;
    if (!problem.hidden[variable]) continue;
    twice.names.push_back(0);
    open.push_back(variable);
  }
  for (Row row : problem.rows) {
    allowance.spend(20 + row.terms.size());
    bool differs = false;
    for (Term& term : row.terms) {
      differs |= problem.hidden[variable_of(term.literal)];
      term.literal = 2 * twin[variable_of(term.literal)] + (term.literal & 1);
    }
    if (differs) twice.rows.push_back(std::move(row));
  }
  Propagator assignment(twice);
  if (!assignment.propagate_root()) return {};
  Solver solver(assignment);
  std::vector<bool> settled(twin.size());
  const std::uint64_t last_step = allowance.spent() + max_steps;
  // A proof is easier once the variables that it depends on are tied to their twins, so the first
  // passes give up early. Larger values need fewer passes, but spend more on premature attempts.
  constexpr std::uint64_t kFirstConflictLimit = 4, kLimitGrowth = 3;
  for (std::uint64_t conflicts = kFirstConflictLimit; !open.empty(); conflicts *= kLimitGrowth) {
    for (const Variable variable : open) {
      if (allowance.spent() > last_step) return determined;
      if (settled[variable]) continue;
      assert(problem.hidden[variable] && twin[variable] != variable);
      const Literal one = literal_of(variable, true), other = literal_of(twin[variable], true);
      const Solver::Verdict verdict = solver.solve({one, negate(other)}, conflicts, allowance);
      if (verdict == Solver::kUnsatisfiable) {
        settled[variable] = true;
        determined.push_back(variable);
        const bool has_model =
            assignment.add_binary(one, negate(other)) && assignment.add_binary(negate(one), other);
        if (!has_model) return determined;
      } else if (verdict == Solver::kSatisfiable) {
        for (const Variable x : open) {
          if (solver.value(x) != solver.value(twin[x])) settled[x] = true;
          // Steer the next model towards one in which this variable differs from its twin too.
          if (!settled[x]) solver.prefer(literal_of(twin[x], !solver.value(x)));
        }
      }
    }
    open.erase(std::remove_if(open.begin(), open.end(), [&](Variable x) { return settled[x]; }),
               open.end());
  }
  return determined;
}

}  // namespace pbcount::preprocess
