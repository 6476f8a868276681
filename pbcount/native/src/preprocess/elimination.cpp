#include "preprocess/elimination.hpp"

#include <queue>

#include "preprocess/gates.hpp"

namespace pbcount::preprocess {
namespace {

constexpr std::size_t kMostPairs = 20'000;

// Resolution gives "there is a value of x such that". For a hidden x, that is what a projection
// asks. A shown x can go too if both its literals weigh 1 and other shown variables determine it,
// since each model of the rest then has exactly one extension (Lagniez, Lonca and Marquis, 2016).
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

  // The growth that is allowed rises in stages, so the cheap variables go first.
  Elimination run(std::size_t most_growth, std::uint64_t max_steps) {
    last_step_ = allowance_.spent() + max_steps;
    clauses_.settle(allowance_.spent() + max_steps / 3);
    for (growth_ = 0; has_time(); growth_ = std::min(most_growth, 2 * growth_ + 2)) {
      std::vector<Variable> round = clauses_.take_touched();
      round.insert(round.end(), too_costly_.begin(), too_costly_.end());
      too_costly_.clear();
      for (; !round.empty() && has_time(); round = clauses_.take_touched()) try_each(round);
      if (growth_ == most_growth) break;
    }
    if (clauses_.is_refuted()) result_.added.emplace_back();
    for (std::uint32_t id = 0; id < clauses_.size(); ++id) {
      const bool is_original = id < rows_.size(), is_gone = clauses_[id].empty();
      if (is_original && !is_gone && !clauses_.is_shortened(id)) continue;
      if (is_original) result_.replaced.push_back(rows_[id]);
      if (!is_gone) result_.added.push_back(clauses_[id]);
    }
    return std::move(result_);
  }

 private:
  bool has_time() const { return allowance_.spent() < last_step_ && !clauses_.is_refuted(); }
  std::size_t pairs(Variable variable) const {
    return clauses_.frequency(2 * variable) * clauses_.frequency(2 * variable + 1);
  }

  void try_each(std::vector<Variable>& variables) {
    std::sort(variables.begin(), variables.end());
    variables.erase(std::unique(variables.begin(), variables.end()), variables.end());
    using Entry = std::pair<std::size_t, Variable>;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
    for (const Variable variable : variables) {
      if (!stays_[variable]) queue.emplace(pairs(variable), variable);
    }
    while (!queue.empty() && has_time()) {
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
    // A shown variable's gate gives it its value, and needs no hidden variable for that.
    for (const std::uint32_t id : hidden ? all : gate) {
      Literals& clause = result_.removed.emplace_back(clauses_[id]);
      std::iter_swap(clause.begin(), std::lower_bound(clause.begin(), clause.end(), 2 * variable));
    }
    for (const std::uint32_t id : all) clauses_.remove(id);
    for (Literals& resolvent : resolvents_) {
      if (!clauses_.subsumes(resolvent)) clauses_.add(std::move(resolvent));
    }
    result_.eliminated.push_back(variable);
    stays_[variable] = true;
    clauses_.settle(last_step_);
  }

  // With a gate, the resolvents of two other clauses follow from the rest. Returns false if there
  // are more than `most`, or if one is too long.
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
    // Subsumed ones do not count. Looking for them is slow, so it ends once the matter is settled.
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

  // Returns false for a tautology.
  bool resolve(const Literals& one, const Literals& other, Variable variable) {
    allowance_.spend(4 + one.size() + other.size());
    resolvent_.clear();
    std::set_union(one.begin(), one.end(), other.begin(), other.end(),
                   std::back_inserter(resolvent_));
    const auto pivot = std::lower_bound(resolvent_.begin(), resolvent_.end(), 2 * variable);
    resolvent_.erase(pivot, pivot + 2);
    const auto clash = [](Literal a, Literal b) { return a == negate(b); };
    return std::adjacent_find(resolvent_.begin(), resolvent_.end(), clash) == resolvent_.end();
  }

  const Problem& problem_;
  Allowance& allowance_;
  std::size_t longest_;
  ClauseSet clauses_;
  GateFinder gates_;
  std::vector<std::uint32_t> rows_;  // Of the first clauses.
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
