// Assignment, backtracking and propagation. See propagator.hpp, and learning.cpp for conflicts.
#include "propagation/propagator.hpp"

#include <cassert>
#include <new>

namespace pbcount {

Propagator::Propagator(const Problem& problem)
    : problem_(problem),
      truth_(2 * problem.variable_count()),
      level_(problem.variable_count()),
      position_(problem.variable_count()),
      reason_(problem.variable_count()),
      clause_of_(problem.rows.size()),
      implied_(2 * problem.variable_count()),
      watches_(2 * problem.variable_count()),
      occurrences_(2 * problem.variable_count()),
      sums_(problem.rows.size()),
      scope_(problem.variable_count()),
      seen_(problem.variable_count()) {
  std::vector<Literal> literals;
  for (std::uint32_t index = 0; index < problem.rows.size(); ++index) {
    const Row& row = problem.rows[index];
    if (!row.is_clause()) {
      has_sums_ = true;
      sums_[index] = {row.slack(), row.degree};
      for (const Term& term : row.terms) {
        occurrences_[term.literal].push_back({index, term.coefficient});
      }
    } else if (row.terms.size() == 2) {
      add_binary(row.terms[0].literal, row.terms[1].literal);
    } else {
      literals.clear();
      for (const Term& term : row.terms) literals.push_back(term.literal);
      clause_of_[index] = add_clause(literals, false, 0);
    }
  }
  first_learnt_ = arena_.size();
  trail_.reserve(problem.variable_count());
}

Propagator::ClauseRef Propagator::add_clause(const std::vector<Literal>& literals, bool learnt,
                                             std::uint32_t glue) {
  if (arena_.size() + kHeaderWords + literals.size() > UINT32_MAX) throw std::bad_alloc();
  const ClauseRef clause = arena_.size();
  arena_.resize(clause + kHeaderWords);
  arena_.insert(arena_.end(), literals.begin(), literals.end());
  at(clause) = {static_cast<std::uint32_t>(literals.size()), glue, learnt, false, true};
  if (literals.size() > 1) {
    watches_[literals[0]].push_back({clause, literals[1]});
    watches_[literals[1]].push_back({clause, literals[0]});
  }
  return clause;
}

bool Propagator::add_binary(Literal a, Literal b) {
  implied_[negate(a)].push_back(b);
  implied_[negate(b)].push_back(a);
  return (!is_false(a) || fix(b)) && (!is_false(b) || fix(a));
}

void Propagator::set_ignored(std::uint32_t row, bool ignored) {
  if (problem_.rows[row].terms.size() > 2) at(clause_of_[row]).ignored = ignored;
}

bool Propagator::propagate_root() {
  for (std::uint32_t index = 0; index < problem_.rows.size(); ++index) {
    const Row& row = problem_.rows[index];
    if (row.is_clause()) {
      if (row.terms.size() == 1 && !fix(row.terms[0].literal)) return false;
      continue;
    }
    if (!propagate_row(index, Reason::kRowSlack)) return false;
    if (row.equality && !propagate_row(index, Reason::kRowExcess)) return false;
  }
  return propagate();
}

bool Propagator::fix(Literal literal) {
  if (is_free(variable_of(literal))) assign(literal, {Reason::kDecision, 0});
  return is_true(literal) && propagate();
}

bool Propagator::decide(Literal literal) {
  open_level();
  assign(literal, {Reason::kDecision, 0});
  return propagate();
}

bool Propagator::catch_up() {
  for (const auto* list : {&learnt_units_, &recent_clauses_}) {
    for (const std::uint32_t clause : *list) {
      if (!assert_if_unit(clause)) return false;
    }
  }
  return propagate();
}

// Reads a whole learnt clause, and assigns its last free literal if it is unit and that literal is
// in scope. Returns false if the clause is falsified.
bool Propagator::assert_if_unit(ClauseRef clause) {
  const Literal* open = nullptr;
  for (const Literal& literal : at(clause)) {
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
  if (!has_sums_) return;
  for (const auto& [row, coefficient] : occurrences_[literal]) sums_[row].needed -= coefficient;
  for (const auto& [row, coefficient] : occurrences_[negate(literal)]) {
    sums_[row].slack -= coefficient;
  }
}

void Propagator::backtrack_to(std::size_t level) {
  if (level >= level_starts_.size()) return;
  for (; trail_.size() > level_starts_[level]; trail_.pop_back()) {
    const Literal literal = trail_.back();
    truth_[literal] = 0;
    if (!has_sums_) continue;
    for (const auto& [row, coefficient] : occurrences_[literal]) sums_[row].needed += coefficient;
    for (const auto& [row, coefficient] : occurrences_[negate(literal)]) {
      sums_[row].slack += coefficient;
    }
  }
  level_starts_.resize(level);
  propagated_ = trail_.size();
}

void Propagator::set_scope(const Variable* begin, const Variable* end) {
  ++current_scope_;
  for (; begin != end; ++begin) scope_[*begin] = current_scope_;
}

bool Propagator::propagate() {
  while (propagated_ < trail_.size()) {
    const Literal literal = trail_[propagated_++];
    steps_ += 4 + implied_[literal].size();
    for (const Literal implied : implied_[literal]) {
      if (is_true(implied)) continue;
      if (is_false(implied)) {
        conflicting_ = implied;
        return fail({Reason::kBinary, negate(literal)});
      }
      assign(implied, {Reason::kBinary, negate(literal)});
    }
    if (!propagate_clauses(negate(literal))) return false;
    if (!has_sums_) continue;
    steps_ += occurrences_[literal].size() + occurrences_[negate(literal)].size();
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

// Visits the clauses that watch a literal which has just become false.
bool Propagator::propagate_clauses(Literal falsified) {
  std::vector<Watch>& watches = watches_[falsified];
  steps_ += watches.size();
  std::size_t kept = 0;
  bool consistent = true;
  for (const Watch watch : watches) {
    watches[kept++] = watch;
    if (!consistent || is_true(watch.blocker)) continue;
    Clause& clause = at(watch.clause);
    if (clause.ignored) continue;
    Literal* literals = clause.begin();
    if (literals[0] == falsified) std::swap(literals[0], literals[1]);
    assert(literals[1] == falsified);  // A clause is watched by its first two literals.
    const Literal other = watches[kept - 1].blocker = literals[0];
    if (is_true(other)) continue;
    const auto replacement = std::find_if(literals + 2, clause.end(),
                                          [&](Literal literal) { return !is_false(literal); });
    steps_ += replacement - literals;
    if (replacement != clause.end()) {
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

// For kRowSlack, a free literal whose coefficient exceeds the slack must be true. For kRowExcess,
// one whose coefficient exceeds what the equality still needs must be false. The coefficients
// descend, so the scan stops at the first that fits.
bool Propagator::propagate_row(std::uint32_t index, Reason::Kind side) {
  const Sums& sums = sums_[index];
  assert(sums.slack + sums.needed >= 0);  // This is the sum of the free coefficients.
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
