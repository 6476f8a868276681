// Bounded variable elimination. See elimination.hpp for when it preserves the count.
#include "preprocess/elimination.hpp"

#include <cassert>
#include <queue>

#include "preprocess/gates.hpp"

namespace pbcount::preprocess {
namespace {

// A variable with more pairs of a positive and a negative clause is not tried. A larger limit may
// eliminate a few more variables, but each attempt can resolve that many pairs.
constexpr std::size_t kMostPairs = 20'000;

class Eliminator {
 public:
  Eliminator(const Problem& problem, const std::vector<Variable>& frozen, std::size_t longest,
             Allowance& allowance)
      : problem_(problem),
        allowance_(allowance),
        longest_(longest),
        clauses_(problem.variable_count(), allowance),
        gates_(clauses_, problem.variable_count(), allowance),
        stays_(problem.variable_count()) {
    for (const Variable variable : frozen) stays_[variable] = true;
    for (Literal literal = 0; literal < problem.weights.size(); ++literal) {
      if (!problem.weights[literal].is_one()) stays_[variable_of(literal)] = true;
    }
    for (std::uint32_t index = 0; index < problem.rows.size(); ++index) {
      const Row& row = problem.rows[index];
      Literals literals;
      for (const Term& term : row.terms) literals.push_back(term.literal);
      if (!row.is_clause()) {
        for (const Literal literal : literals) stays_[variable_of(literal)] = true;
        continue;
      }
      std::sort(literals.begin(), literals.end());
      clauses_.add(std::move(literals));
      rows_.push_back(index);
    }
  }

  // The permitted growth rises in stages (0, 2, 6, 14, ...), so that the cheap variables go first.
  // Each stage retries the variables that were too costly, and those whose clauses have changed.
  Elimination run(std::size_t most_growth, std::uint64_t max_steps) {
    last_step_ = allowance_.spent() + max_steps;
    // The initial subsumption may take a third of the steps, which leaves the rest for elimination.
    clauses_.settle(allowance_.spent() + max_steps / 3);
    for (growth_ = 0; may_go_on(); growth_ = std::min(most_growth, 2 * growth_ + 2)) {
      std::vector<Variable> round = clauses_.take_touched();
      round.insert(round.end(), too_costly_.begin(), too_costly_.end());
      too_costly_.clear();
      for (; !round.empty() && may_go_on(); round = clauses_.take_touched()) try_each(round);
      if (growth_ == most_growth) break;
    }
    if (clauses_.is_refuted()) result_.added.emplace_back();  // The empty clause.
    for (std::uint32_t id = 0; id < clauses_.size(); ++id) {
      const bool is_original = id < rows_.size(), is_gone = clauses_[id].empty();
      if (is_original && !is_gone && !clauses_.is_shortened(id)) continue;
      if (is_original) result_.replaced.push_back(rows_[id]);
      if (!is_gone) result_.added.push_back(clauses_[id]);
    }
    return std::move(result_);
  }

 private:
  bool may_go_on() const { return allowance_.spent() < last_step_ && !clauses_.is_refuted(); }
  std::size_t pairs(Variable variable) const {
    return clauses_.frequency(2 * variable) * clauses_.frequency(2 * variable + 1);
  }

  // Tries the variables with the fewest pairs first. One whose cost has risen is queued again.
  void try_each(std::vector<Variable>& variables) {
    std::sort(variables.begin(), variables.end());
    variables.erase(std::unique(variables.begin(), variables.end()), variables.end());
    using Entry = std::pair<std::size_t, Variable>;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
    for (const Variable variable : variables) {
      if (!stays_[variable]) queue.emplace(pairs(variable), variable);
    }
    while (!queue.empty() && may_go_on()) {
      const auto [cost, variable] = queue.top();
      queue.pop();
      allowance_.spend(30);
      if (pairs(variable) > cost) {
        queue.emplace(pairs(variable), variable);
      } else if (pairs(variable) <= kMostPairs) {
        try_one(variable);
      }
    }
  }

  void try_one(Variable variable) {
    const bool hidden = problem_.hidden[variable];
    if (!hidden && pairs(variable) == 0) return;
    // `usable` has the clauses that may form a gate. A shown variable's gate must not depend on
    // hidden variables.
    ClauseIds all, usable;
    for (const Literal literal : {2 * variable, 2 * variable + 1}) {
      for (const std::uint32_t id : clauses_.occurrences(literal)) {
        const auto is_hidden = [&](Literal x) { return problem_.hidden[variable_of(x)]; };
        all.push_back(id);
        if (hidden || std::none_of(clauses_[id].begin(), clauses_[id].end(), is_hidden)) {
          usable.push_back(id);
        }
      }
    }
    if (all.empty()) return;
    ClauseIds gate = pairs(variable) ? gates_.find(variable, usable) : ClauseIds();
    if (!hidden && gate.empty()) return;
    std::sort(gate.begin(), gate.end());
    if (!resolve_all(variable, gate, all.size() + growth_)) {
      too_costly_.push_back(variable);
      return;
    }
    // For a shown variable, only the gate goes on the extension stack. It restores the variable's
    // value without needing those of any hidden variables.
    for (const std::uint32_t id : hidden ? all : gate) {
      Literals& clause = result_.removed.emplace_back(clauses_[id]);
      std::iter_swap(clause.begin(), std::lower_bound(clause.begin(), clause.end(), 2 * variable));
    }
    for (const std::uint32_t id : all) clauses_.remove(id);
    for (Literals& resolvent : resolvents_) {
      if (!clauses_.subsumes(resolvent)) clauses_.add(std::move(resolvent));
    }
    assert(clauses_.frequency(2 * variable) == 0 && clauses_.frequency(2 * variable + 1) == 0);
    result_.eliminated.push_back(variable);
    stays_[variable] = true;
    clauses_.settle(last_step_);
  }

  // Fills `resolvents_`. Returns false if there are more than `most`, or if one is too long. With a
  // gate, two clauses outside it need not be resolved, since the other resolvents imply theirs.
  bool resolve_all(Variable variable, const ClauseIds& gate, std::size_t most) {
    const auto in_gate = [&](std::uint32_t id) {
      return gate.empty() || std::binary_search(gate.begin(), gate.end(), id);
    };
    resolvents_.clear();
    const ClauseIds& negative = clauses_.occurrences(2 * variable + 1);
    for (const std::uint32_t one : clauses_.occurrences(2 * variable)) {
      const bool one_in_gate = in_gate(one);
      for (const std::uint32_t other : negative) {
        if (!one_in_gate && !in_gate(other)) continue;
        if (!resolve(clauses_[one], clauses_[other], variable)) continue;
        const std::size_t longest =
            std::max({longest_, clauses_[one].size(), clauses_[other].size()});
        if (resolvent_.size() > longest && clauses_.subsumes(resolvent_)) continue;
        if (resolvents_.size() == 2 * most || resolvent_.size() > longest) return false;
        resolvents_.push_back(resolvent_);
      }
    }
    // Subsumed resolvents do not count towards the limit. The test is slow, so it stops as soon as
    // the outcome is known. Up to twice the limit were collected to leave room for this.
    for (std::size_t kept = 0; resolvents_.size() > most;) {
      if (clauses_.subsumes(resolvents_[kept])) {
        resolvents_[kept].swap(resolvents_.back());
        resolvents_.pop_back();
      } else if (++kept > most) {
        return false;
      }
    }
    return true;
  }

  // Writes the resolvent to `resolvent_`. Returns false if it is a tautology.
  bool resolve(const Literals& one, const Literals& other, Variable variable) {
    allowance_.spend(4 + one.size() + other.size());
    resolvent_.clear();
    std::set_union(one.begin(), one.end(), other.begin(), other.end(),
                   std::back_inserter(resolvent_));
    const auto pivot = std::lower_bound(resolvent_.begin(), resolvent_.end(), 2 * variable);
    assert(resolvent_.end() - pivot >= 2 && pivot[0] == 2 * variable &&
           pivot[1] == 2 * variable + 1);
    resolvent_.erase(pivot, pivot + 2);
    const auto clash = [](Literal a, Literal b) { return a == negate(b); };
    return std::adjacent_find(resolvent_.begin(), resolvent_.end(), clash) == resolvent_.end();
  }

  const Problem& problem_;
  Allowance& allowance_;
  std::size_t longest_;
  ClauseSet clauses_;
  GateFinder gates_;
  std::vector<std::uint32_t> rows_;  // The row index of each original clause, by clause id.
  std::vector<bool> stays_;
  std::vector<Variable> too_costly_;
  std::vector<Literals> resolvents_;
  Literals resolvent_;
  std::size_t growth_ = 0;
  std::uint64_t last_step_ = 0;
  Elimination result_;
};

}  // namespace

Elimination eliminate(const Problem& problem, const std::vector<Variable>& frozen,
                      std::size_t growth, std::size_t longest, std::uint64_t max_steps,
                      Allowance& allowance) {
  return Eliminator(problem, frozen, longest, allowance).run(growth, max_steps);
}

}  // namespace pbcount::preprocess
