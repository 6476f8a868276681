// A clause database with occurrence lists, backward subsumption and self-subsuming resolution, as
// in SatELite (Eén and Biere, 2005). Variable elimination works on it.
//
// Each new or shortened clause C is queued. `settle` then removes every clause that contains C.
// From a clause that contains C with exactly one literal negated, it removes that literal: (a | b)
// shortens (a | ~b | c) to (a | c). Unit propagation is the special case where C is a unit, and the
// unit clause itself stays in the set.
//
// Invariants: a clause keeps its id, and a removed clause becomes empty. `frequency` is always
// exact, whereas removed clauses leave an occurrence list only when it is next read.
#pragma once

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::preprocess {

using Literals = std::vector<Literal>;  // Sorted in ascending order.
using ClauseIds = std::vector<std::uint32_t>;

class ClauseSet {
 public:
  ClauseSet(std::size_t variables, Allowance& allowance);

  // The number of ids given out, which includes those of removed clauses.
  std::size_t size() const { return clauses_.size(); }
  // The literals of a clause. They are empty once it has been removed.
  const Literals& operator[](std::uint32_t id) const { return clauses_[id].literals; }
  bool is_shortened(std::uint32_t id) const { return clauses_[id].shortened; }
  std::size_t frequency(Literal literal) const { return frequency_[literal]; }
  const ClauseIds& occurrences(Literal literal);
  // Whether the empty clause has been derived.
  bool is_refuted() const { return refuted_; }

  void add(Literals literals);
  void remove(std::uint32_t id);
  // Whether a clause of the set is a subset of this one.
  bool subsumes(const Literals& literals);
  // Uses each queued clause to subsume or shorten others, until the queue is empty or the
  // allowance's step count reaches `last_step`.
  void settle(std::uint64_t last_step);

  // The variables whose clauses have changed since the last call.
  std::vector<Variable> take_touched();

 private:
  struct Clause {
    Literals literals;
    // Bit v % 64 is set for each variable v. This rules out most subset tests at once.
    std::uint64_t signature = 0;
    bool waiting = true, shortened = false;  // `waiting` means that it is in the queue.
  };

  void subsume_with(std::uint32_t id);
  void shorten(std::uint32_t id, Literal literal);
  void touch(const Literals& literals);

  Allowance& allowance_;
  std::vector<Clause> clauses_;
  std::vector<ClauseIds> occurrences_;  // By literal. May still list removed clauses.
  std::vector<std::uint32_t> frequency_;
  ClauseIds waiting_;
  std::vector<std::uint8_t> marks_, is_touched_;
  std::vector<Variable> touched_;
  bool refuted_ = false;
};

}  // namespace pbcount::preprocess
