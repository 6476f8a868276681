// Gate extraction for variable elimination. A gate for x is a subset of x's clauses that allows at
// most one value of x under each assignment of the other variables.
//
// AND gates, and with them OR gates and equivalences, are found by their shape: (~x | a), (~x | b)
// and (x | ~a | ~b) say that x = a & b. Any other gate is found semantically. Clauses form a gate
// exactly if they are unsatisfiable once x and ~x are deleted from them, so an unsatisfiable core
// is a gate (Fleury and Biere, "Mining Definitions in Kissat with Kittens", 2022).
//
// Instead of an embedded CDCL solver, the core comes from a small DPLL search with backjumping, on
// bit masks over at most 64 neighbouring variables. That search is bounded and may miss a gate.
#pragma once

#include <bitset>
#include <optional>

#include "preprocess/clause_set.hpp"

namespace pbcount::preprocess {

class GateFinder {
 public:
  GateFinder(ClauseSet& clauses, std::size_t variables, Allowance& allowance);

  // Returns a subset of the `candidates` that is a gate for the variable, or an empty list if none
  // is found. Every candidate must contain the variable.
  ClauseIds find(Variable variable, const ClauseIds& candidates);

 private:
  // Only this many of the shortest clauses are searched for a core. More would find larger gates,
  // but every node of the search reads them all.
  static constexpr std::size_t kMostClauses = 256;

  // A set of literals, as a bit for each neighbouring variable. It stands either for a clause, or
  // for the literals that a partial assignment makes false.
  struct Cube {
    std::uint64_t positive = 0, negative = 0;
  };
  struct Refutation {
    std::uint64_t variables;            // The assigned variables that the refutation depends on.
    std::bitset<kMostClauses> clauses;  // The core, by index in `cubes_`.
  };

  ClauseIds find_and(Literal output, const ClauseIds& candidates);
  ClauseIds find_any(Variable variable, const ClauseIds& candidates);
  std::optional<Refutation> refute(Cube falsified, int& nodes_left);

  ClauseSet& clauses_;
  Allowance& allowance_;
  // For a literal a, 1 + the id of the clause (~output | a), or 0 if there is none.
  std::vector<std::uint32_t> binary_with_;
  // For a variable, 1 + the index of its bit in a Cube, or 0 if it has none.
  std::vector<std::uint8_t> bit_of_;
  std::vector<Cube> cubes_;
};

}  // namespace pbcount::preprocess
