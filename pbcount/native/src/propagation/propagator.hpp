// An assignment, with unit propagation, slack propagation, and clause learning.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "base/problem.hpp"

namespace pbcount {

class Propagator {
 public:
  struct Occurrence {
    std::uint32_t row;
    std::int64_t coefficient;
  };
  using ClauseRef = std::uint32_t;  // Where a clause starts in the arena.

  explicit Propagator(const Problem& problem);

  std::size_t variable_count() const { return level_.size(); }
  bool is_true(Literal literal) const { return truth_[literal]; }
  bool is_false(Literal literal) const { return truth_[negate(literal)]; }
  bool is_free(Variable variable) const {
    return !(truth_[2 * variable] | truth_[2 * variable + 1]);
  }
  const std::vector<Literal>& trail() const { return trail_; }
  std::size_t level() const { return level_starts_.size(); }
  std::size_t level_of(Variable variable) const { return level_[variable]; }
  std::size_t end_of_level(std::size_t level) const { return level_starts_[level]; }
  std::uint64_t steps() const { return steps_; }
  // The steps since the last call, for an allowance.
  std::uint64_t new_steps() { return steps_ - std::exchange(steps_told_, steps_); }

  // These two are for the rows that are not clauses, by their index in the problem.
  const std::vector<Occurrence>& occurrences(Literal literal) const {
    return occurrences_[literal];
  }
  std::int64_t still_needed(std::uint32_t row) const { return sums_[row].needed; }

  // Each of these returns false on a conflict.
  bool propagate_root();
  bool decide(Literal literal);           // Opens a level.
  bool fix(Literal literal);              // At the root.
  bool add_binary(Literal a, Literal b);  // At the root.
  // Learnt clauses are not asserted where they became unit, unless the caller jumps back. This
  // looks at the units and the latest clauses.
  bool catch_up();

  void open_level() { level_starts_.push_back(trail_.size()); }
  void backtrack_to(std::size_t level);
  void backtrack() { backtrack_to(level() - 1); }

  // Propagation passes over this clause of the problem, if it has three literals or more.
  void set_ignored(std::uint32_t row, bool ignored);

  // After a conflict, learns the clause of the first unique implication point, and gives the level
  // at which that is unit. There is none if the conflict lies wholly in earlier levels.
  static constexpr std::size_t kNoLesson = SIZE_MAX;
  std::size_t learn();
  bool assert_lesson();  // After going back to that level, or to one above it.
  // The variables that the last conflict went through.
  const std::vector<Variable>& involved() const { return involved_; }

  // Learnt clauses may only assign variables of the component being counted: those in the scope.
  void set_scope(const Variable* begin, const Variable* end);
  // Goes up whenever a learnt clause assigns a variable or fails.
  std::uint64_t learnt_clause_uses() const { return learnt_clause_uses_; }

 private:
  // In the arena, a clause is this header and then its literals. The first two are watched.
  struct [[gnu::may_alias]] Clause {
    std::uint32_t size;
    std::uint32_t glue : 29, learnt : 1, ignored : 1, used : 1;

    Literal* begin() { return reinterpret_cast<Literal*>(this + 1); }
    Literal* end() { return begin() + size; }
  };
  static constexpr std::size_t kHeaderWords = sizeof(Clause) / sizeof(Literal);
  struct Watch {
    ClauseRef clause;
    Literal blocker;
  };
  struct Reason {
    enum Kind : std::uint8_t { kDecision, kBinary, kClause, kRowSlack, kRowExcess } kind;
    std::uint32_t index;  // Of the row or the clause. For a binary clause, its other literal.
  };
  // slack + needed is the total of the free terms.
  struct Sums {
    std::int64_t slack;   // What may yet be false.
    std::int64_t needed;  // What must yet be true. An equality allows no more than this.
  };

  Clause& at(ClauseRef clause) { return reinterpret_cast<Clause&>(arena_[clause]); }
  void assign(Literal literal, Reason reason);
  bool propagate();
  bool propagate_clauses(Literal falsified);
  bool propagate_row(std::uint32_t row, Reason::Kind side);
  bool assert_learnt(ClauseRef clause);
  bool fail(Reason reason) {
    conflict_ = reason;
    return false;
  }
  ClauseRef add_clause(const std::vector<Literal>& literals, bool learnt, std::uint32_t glue);
  void explain(Reason reason, const Literal* implied, std::vector<Literal>& false_literals);
  bool is_redundant(Literal literal, int depth);
  void forget_old_clauses();
  bool in_scope(Literal literal) const { return scope_[variable_of(literal)] == current_scope_; }

  const Problem& problem_;
  std::vector<std::uint8_t> truth_;
  std::vector<Literal> trail_;
  std::vector<std::size_t> level_starts_;
  std::size_t propagated_ = 0;
  std::vector<std::uint32_t> level_, position_;
  std::vector<Reason> reason_;
  Reason conflict_{};
  Literal conflicting_ = 0;  // The second literal of a binary conflict.

  std::vector<std::uint32_t> arena_;
  std::size_t first_learnt_ = 0;
  std::vector<ClauseRef> clause_of_;           // By row.
  std::vector<std::vector<Literal>> implied_;  // By literal, through the problem's binary clauses.
  std::vector<std::vector<Watch>> watches_;
  std::vector<std::vector<Occurrence>> occurrences_;
  std::vector<Sums> sums_;
  bool has_sums_ = false;

  std::vector<ClauseRef> learnt_units_, recent_clauses_;
  ClauseRef learnt_clause_ = 0;
  std::vector<std::uint64_t> scope_;
  std::uint64_t current_scope_ = 0;
  std::vector<std::uint8_t> seen_;
  std::vector<Variable> involved_, marked_;
  std::vector<Literal> learnt_, antecedents_;
  std::vector<std::uint32_t> levels_;
  std::uint64_t steps_ = 0, steps_told_ = 0, learnt_clause_uses_ = 0;
  std::size_t learnt_count_ = 0, learnt_limit_ = 4000;
};

// Closes the levels that were opened during its life.
class LevelGuard {
 public:
  explicit LevelGuard(Propagator& assignment)
      : assignment_(assignment), level_(assignment.level()) {}
  LevelGuard(const LevelGuard&) = delete;
  ~LevelGuard() { assignment_.backtrack_to(level_); }

 private:
  Propagator& assignment_;
  std::size_t level_;
};

}  // namespace pbcount
