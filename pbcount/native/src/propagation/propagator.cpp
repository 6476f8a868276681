#include "propagation/propagator.hpp"

namespace pbcount {

Propagator::Propagator(const Problem& problem)
    : problem_(problem),
      truth_(2 * problem.variable_count()),
      level_(problem.variable_count()),
      position_(problem.variable_count()),
      reason_(problem.variable_count()),
      watches_(2 * problem.variable_count()),
      occurrences_(2 * problem.variable_count()),
      sums_(problem.rows.size()),
      scope_(problem.variable_count()),
      seen_(problem.variable_count()),
      activity_(problem.variable_count()) {
  // Assigning and deciding never allocate, so a level can always be closed.
  trail_.reserve(problem.variable_count());
  level_starts_.reserve(problem.variable_count() + 1);
  for (std::uint32_t index = 0; index < problem.rows.size(); ++index) {
    const Row& row = problem.rows[index];
    if (row.is_clause()) {
      std::vector<Literal> literals;
      literals.reserve(row.terms.size());
      for (const Term& term : row.terms) literals.push_back(term.literal);
      add_clause(std::move(literals), false);
      continue;
    }
    sums_[index] = {row.slack(), row.degree};
    for (const Term& term : row.terms) {
      occurrences_[term.literal].push_back({index, term.coefficient});
    }
  }
}

std::uint32_t Propagator::add_clause(std::vector<Literal> literals, bool learnt) {
  if (free_clauses_.empty()) {
    free_clauses_.push_back(clauses_.size());
    clauses_.emplace_back();
  }
  const std::uint32_t index = free_clauses_.back();
  free_clauses_.pop_back();
  if (literals.size() > 1) {
    watches_[literals[0]].push_back({index, literals[1]});
    watches_[literals[1]].push_back({index, literals[0]});
  }
  clauses_[index] = {std::move(literals), learnt, conflicts_};
  return index;
}

bool Propagator::propagate_root() {
  for (const Clause& clause : clauses_) {
    if (clause.literals.size() == 1 && !fix(clause.literals[0])) return false;
  }
  for (std::uint32_t index = 0; index < problem_.rows.size(); ++index) {
    const Row& row = problem_.rows[index];
    if (row.is_clause()) continue;
    if (!propagate_row(index, Reason::kRowSlack)) return false;
    if (row.equality && !propagate_row(index, Reason::kRowExcess)) return false;
  }
  return propagate();
}

bool Propagator::fix(Literal literal) {
  if (is_free(variable_of(literal))) assign(literal, {Reason::kDecision, 0});
  return is_true(literal) && propagate();
}

// The search never jumps back, so a learnt clause is not asserted where it became unit. The units
// and the latest clauses are looked at after each decision instead.
bool Propagator::decide(Literal literal) {
  level_starts_.push_back(trail_.size());
  assign(literal, {Reason::kDecision, 0});
  for (const auto* list : {&learnt_units_, &recent_clauses_}) {
    for (const std::uint32_t clause : *list) {
      if (!assert_learnt(clause)) return false;
    }
  }
  return propagate();
}

bool Propagator::assert_learnt(std::uint32_t clause) {
  const Literal* open = nullptr;
  for (const Literal& literal : clauses_[clause].literals) {
    ++steps_;
    if (is_false(literal)) continue;
    if (open || is_true(literal) || !in_scope(literal)) return true;
    open = &literal;
  }
  ++learnt_clause_uses_;
  if (!open) return fail({Reason::kClause, clause});
  assign(*open, {Reason::kClause, clause});
  return true;
}

void Propagator::assign(Literal literal, Reason reason) {
  const Variable variable = variable_of(literal);
  truth_[literal] = 1;
  level_[variable] = level_starts_.size();
  position_[variable] = trail_.size();
  reason_[variable] = reason;
  trail_.push_back(literal);
  for (const auto& [row, coefficient] : occurrences_[literal]) sums_[row].needed -= coefficient;
  for (const auto& [row, coefficient] : occurrences_[negate(literal)]) {
    sums_[row].slack -= coefficient;
  }
}

void Propagator::backtrack() {
  for (; trail_.size() > level_starts_.back(); trail_.pop_back()) {
    const Literal literal = trail_.back();
    truth_[literal] = 0;
    for (const auto& [row, coefficient] : occurrences_[literal]) sums_[row].needed += coefficient;
    for (const auto& [row, coefficient] : occurrences_[negate(literal)]) {
      sums_[row].slack += coefficient;
    }
  }
  level_starts_.pop_back();
  propagated_ = trail_.size();
}

void Propagator::set_scope(const Variable* begin, const Variable* end) {
  ++current_scope_;
  for (; begin != end; ++begin) scope_[*begin] = current_scope_;
}

bool Propagator::propagate() {
  while (propagated_ < trail_.size()) {
    const Literal literal = trail_[propagated_++];
    steps_ += 1 + occurrences_[literal].size() + occurrences_[negate(literal)].size();
    if (!propagate_clauses(negate(literal))) return false;
    for (const Occurrence& occurrence : occurrences_[negate(literal)]) {
      if (!propagate_row(occurrence.row, Reason::kRowSlack)) return false;
    }
    for (const Occurrence& occurrence : occurrences_[literal]) {
      const bool equality = problem_.rows[occurrence.row].equality;
      if (equality && !propagate_row(occurrence.row, Reason::kRowExcess)) return false;
    }
  }
  return true;
}

bool Propagator::propagate_clauses(Literal falsified) {
  std::vector<Watch>& watches = watches_[falsified];
  steps_ += watches.size();
  std::size_t kept = 0;
  bool consistent = true;
  for (const Watch watch : watches) {
    watches[kept++] = watch;
    if (!consistent || is_true(watch.blocker)) continue;
    Clause& clause = clauses_[watch.clause];
    std::vector<Literal>& literals = clause.literals;
    if (literals[0] == falsified) std::swap(literals[0], literals[1]);
    const Literal other = watches[kept - 1].blocker = literals[0];
    if (is_true(other)) continue;
    const auto replacement = std::find_if(literals.begin() + 2, literals.end(),
                                          [&](Literal literal) { return !is_false(literal); });
    steps_ += replacement - literals.begin();
    if (replacement != literals.end()) {
      std::swap(literals[1], *replacement);
      watches_[literals[1]].push_back({watch.clause, other});
      --kept;
    } else if (is_false(other)) {
      learnt_clause_uses_ += clause.learnt;
      consistent = fail({Reason::kClause, watch.clause});
    } else if (!clause.learnt || in_scope(other)) {
      learnt_clause_uses_ += clause.learnt;
      assign(other, {Reason::kClause, watch.clause});
    }
  }
  watches.resize(kept);
  return consistent;
}

// A term above the slack must be true. In an equality, a term above what is needed must be false.
bool Propagator::propagate_row(std::uint32_t index, Reason::Kind side) {
  const Sums& sums = sums_[index];
  const bool excess = side == Reason::kRowExcess;
  const std::int64_t room = excess ? sums.needed : sums.slack;
  if (room < 0) return fail({side, index});
  if (sums.slack + sums.needed <= room) return true;
  for (const Term& term : problem_.rows[index].terms) {
    ++steps_;
    if (term.coefficient <= room) break;
    if (is_free(variable_of(term.literal))) assign(term.literal ^ excess, {side, index});
  }
  return true;
}

}  // namespace pbcount
