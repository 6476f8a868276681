// Clauses with lists of occurrences, kept free of units and of subsumed clauses as they change.
#pragma once

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::preprocess {

using Literals = std::vector<Literal>;  // Ascending.
using ClauseIds = std::vector<std::uint32_t>;

class ClauseSet {
 public:
  ClauseSet(std::size_t variables, Allowance& allowance);

  std::size_t size() const { return clauses_.size(); }
  // Empty once the clause is removed.
  const Literals& operator[](std::uint32_t id) const { return clauses_[id].literals; }
  bool is_shortened(std::uint32_t id) const { return clauses_[id].shortened; }
  std::size_t frequency(Literal literal) const { return frequency_[literal]; }
  const ClauseIds& occurrences(Literal literal);
  bool is_refuted() const { return refuted_; }

  void add(Literals literals);
  void remove(std::uint32_t id);
  // Whether a clause of the set is a subset of this one.
  bool subsumes(const Literals& literals);
  // Uses each new or shortened clause to remove others, or to shorten them. Units stay.
  void settle(std::uint64_t last_step);

  // The variables whose clauses have changed since the last call.
  std::vector<Variable> take_touched();

 private:
  struct Clause {
    Literals literals;
    std::uint64_t signature = 0;  // A bit for each variable.
    bool waiting = true, shortened = false;
  };

  void use(std::uint32_t id);
  void shorten(std::uint32_t id, Literal literal);
  void touch(const Literals& literals);

  Allowance& allowance_;
  std::vector<Clause> clauses_;
  std::vector<ClauseIds> occurrences_;  // They may still list removed clauses.
  std::vector<std::uint32_t> frequency_;
  ClauseIds waiting_;
  std::vector<std::uint8_t> marks_, is_touched_;
  std::vector<Variable> touched_;
  bool refuted_ = false;
};

}  // namespace pbcount::preprocess
