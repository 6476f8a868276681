// The half of Propagator that turns conflicts into clauses.
#include "propagation/propagator.hpp"

namespace pbcount {
namespace {

constexpr std::size_t kRecentClauses = 4;
constexpr std::uint64_t kConflictsBetweenDecays = 256;

}  // namespace

// Appends false literals that force `implied`, or that are the conflict if it is null. A row gives
// its largest earlier terms, and only as many as it takes.
void Propagator::explain(Reason reason, const Literal* implied,
                         std::vector<Literal>& false_literals) {
  if (reason.kind == Reason::kClause) {
    Clause& clause = clauses_[reason.index];
    clause.last_used = conflicts_;
    for (const Literal literal : clause.literals) {
      if (!implied || literal != *implied) false_literals.push_back(literal);
    }
    return;
  }
  const Row& row = problem_.rows[reason.index];
  const bool excess = reason.kind == Reason::kRowExcess;
  const std::size_t before = implied ? position_[variable_of(*implied)] : trail_.size();
  std::int64_t room = excess ? row.degree : row.slack();
  for (const Term& term : row.terms) {
    if (implied && (term.literal ^ excess) == *implied) room -= term.coefficient;
  }
  steps_ += row.terms.size();
  for (const Term& term : row.terms) {
    if (room < 0) break;
    const Literal literal = term.literal ^ excess;
    if (!is_false(literal) || position_[variable_of(literal)] >= before) continue;
    false_literals.push_back(literal);
    room -= term.coefficient;
  }
}

void Propagator::learn() {
  if (++conflicts_ % kConflictsBetweenDecays == 0) {
    for (double& activity : activity_) activity /= 2;
  }
  std::vector<Literal> clause{0}, antecedents;
  std::size_t open = 0, position = trail_.size();
  bool asserting = false;
  explain(conflict_, nullptr, antecedents);
  while (true) {
    for (const Literal literal : antecedents) {
      const Variable variable = variable_of(literal);
      if (seen_[variable] || level_[variable] == 0) continue;
      seen_[variable] = 1;
      activity_[variable] += 1;
      if (level_[variable] == level_starts_.size()) {
        ++open;
      } else {
        clause.push_back(literal);
      }
    }
    if (open == 0) break;  // The conflict lies wholly in earlier levels.
    while (!seen_[variable_of(trail_[--position])]) {
    }
    const Literal pivot = trail_[position];
    seen_[variable_of(pivot)] = 0;
    if (--open == 0) {
      clause[0] = negate(pivot);
      asserting = true;
      break;
    }
    antecedents.clear();
    explain(reason_[variable_of(pivot)], &pivot, antecedents);
  }

  // A literal goes if the rest of the clause already holds its whole reason.
  std::vector<Literal> minimal{clause[0]};
  for (std::size_t i = 1; asserting && i < clause.size(); ++i) {
    const Literal implied = negate(clause[i]);
    const Reason reason = reason_[variable_of(implied)];
    antecedents.clear();
    if (reason.kind != Reason::kDecision) explain(reason, &implied, antecedents);
    const bool redundant = reason.kind != Reason::kDecision &&
                           std::all_of(antecedents.begin(), antecedents.end(), [&](Literal other) {
                             return seen_[variable_of(other)] || level_[variable_of(other)] == 0;
                           });
    if (!redundant) minimal.push_back(clause[i]);
  }
  for (std::size_t i = 1; i < clause.size(); ++i) seen_[variable_of(clause[i])] = 0;
  if (!asserting) return;

  if (minimal.size() == 1) {
    learnt_units_.push_back(add_clause(std::move(minimal), true));
    return;
  }
  std::iter_swap(minimal.begin() + 1,
                 std::max_element(minimal.begin() + 1, minimal.end(), [&](Literal a, Literal b) {
                   return position_[variable_of(a)] < position_[variable_of(b)];
                 }));
  if (++learnt_count_ > learnt_limit_) forget_old_clauses();
  if (recent_clauses_.size() == kRecentClauses) recent_clauses_.erase(recent_clauses_.begin());
  recent_clauses_.push_back(add_clause(std::move(minimal), true));
}

// Drops the half of the longer learnt clauses that conflicts have used least recently.
void Propagator::forget_old_clauses() {
  std::vector<bool> locked(clauses_.size());
  for (const Literal literal : trail_) {
    const Reason reason = reason_[variable_of(literal)];
    if (reason.kind == Reason::kClause) locked[reason.index] = true;
  }
  std::vector<std::uint32_t> old;
  for (std::uint32_t index = 0; index < clauses_.size(); ++index) {
    const Clause& clause = clauses_[index];
    if (clause.learnt && clause.literals.size() > 3 && !locked[index]) old.push_back(index);
  }
  std::sort(old.begin(), old.end(), [&](std::uint32_t a, std::uint32_t b) {
    return clauses_[a].last_used < clauses_[b].last_used;
  });
  old.resize(old.size() / 2);
  for (const std::uint32_t index : old) {
    clauses_[index] = {};
    free_clauses_.push_back(index);
  }
  for (std::vector<Watch>& watches : watches_) {
    const auto gone = [&](Watch watch) { return clauses_[watch.clause].literals.empty(); };
    watches.erase(std::remove_if(watches.begin(), watches.end(), gone), watches.end());
  }
  recent_clauses_.clear();
  learnt_count_ -= old.size();
  learnt_limit_ = std::max(learnt_limit_ + 300, learnt_count_ + 2000);
}

}  // namespace pbcount
