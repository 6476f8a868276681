// An assignment, with unit propagation, slack propagation, and clause learning.
#pragma once

#include <cstdint>
#include <vector>

#include "base/problem.hpp"

namespace pbcount {

class Propagator {
 public:
  struct Occurrence {
    std::uint32_t row;
    std::int64_t coefficient;
  };

  explicit Propagator(const Problem& problem);

  bool is_true(Literal literal) const { return truth_[literal]; }
  bool is_false(Literal literal) const { return truth_[negate(literal)]; }
  bool is_free(Variable variable) const {
    return !(truth_[2 * variable] | truth_[2 * variable + 1]);
  }
  const std::vector<Literal>& trail() const { return trail_; }
  std::uint64_t steps() const { return steps_; }

  // These two are for the rows that are not clauses, by their index in the problem.
  const std::vector<Occurrence>& occurrences(Literal literal) const {
    return occurrences_[literal];
  }
  std::int64_t still_needed(std::uint32_t row) const { return sums_[row].needed; }

  // Each of these returns false on a conflict.
  bool propagate_root();
  bool decide(Literal literal);  // Opens a level.
  bool fix(Literal literal);     // At the root.
  void backtrack();              // Closes a level.

  // After a conflict, learns the clause of the first unique implication point.
  void learn();
  // Learnt clauses may only assign variables of the component being counted: those in the scope.
  void set_scope(const Variable* begin, const Variable* end);
  // Goes up whenever a learnt clause assigns a variable or fails.
  std::uint64_t learnt_clause_uses() const { return learnt_clause_uses_; }
  double activity(Variable variable) const { return activity_[variable]; }

 private:
  struct Clause {
    std::vector<Literal> literals;  // The first two are watched.
    bool learnt;
    std::uint64_t last_used;
  };
  struct Watch {
    std::uint32_t clause;
    Literal blocker;
  };
  struct Reason {
    enum Kind : std::uint8_t { kDecision, kClause, kRowSlack, kRowExcess } kind;
    std::uint32_t index;
  };
  // slack + needed is the total of the free terms.
  struct Sums {
    std::int64_t slack;   // What may yet be false.
    std::int64_t needed;  // What must yet be true. An equality allows no more than this.
  };

  void assign(Literal literal, Reason reason);
  bool propagate();
  bool propagate_clauses(Literal falsified);
  bool propagate_row(std::uint32_t row, Reason::Kind side);
  bool assert_learnt(std::uint32_t clause);
  bool fail(Reason reason) {
    conflict_ = reason;
    return false;
  }
  std::uint32_t add_clause(std::vector<Literal> literals, bool learnt);
  void explain(Reason reason, const Literal* implied, std::vector<Literal>& false_literals);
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

  std::vector<Clause> clauses_;
  std::vector<std::vector<Watch>> watches_;
  std::vector<std::vector<Occurrence>> occurrences_;
  std::vector<Sums> sums_;

  std::vector<std::uint32_t> learnt_units_, recent_clauses_, free_clauses_;
  std::vector<std::uint64_t> scope_;
  std::uint64_t current_scope_ = 0;
  std::vector<std::uint8_t> seen_;
  std::vector<double> activity_;
  std::uint64_t steps_ = 0, conflicts_ = 0, learnt_clause_uses_ = 0;
  std::size_t learnt_count_ = 0, learnt_limit_ = 4000;
};

}  // namespace pbcount
