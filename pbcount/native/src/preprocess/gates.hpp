// Finds clauses that give a variable its value, whatever the other variables are.
#pragma once

#include <bitset>
#include <optional>

#include "preprocess/clause_set.hpp"

namespace pbcount::preprocess {

class GateFinder {
 public:
  GateFinder(ClauseSet& clauses, std::size_t variables, Allowance& allowance);

  // Some of the `candidates`, which all hold the variable, that never allow both of its values.
  // Empty if none are found.
  ClauseIds find(Variable variable, const ClauseIds& candidates);

 private:
  static constexpr std::size_t kMostClauses = 256;

  // Over at most 64 neighbours: a clause, or the values that make its literals false.
  struct Cube {
    std::uint64_t positive = 0, negative = 0;
  };
  struct Refutation {
    std::uint64_t variables;  // Those whose values it rests on.
    std::bitset<kMostClauses> clauses;
  };

  ClauseIds find_and(Literal output, const ClauseIds& candidates);
  ClauseIds find_any(Variable variable, const ClauseIds& candidates);
  std::optional<Refutation> refute(Cube falsified, int& nodes_left);

  ClauseSet& clauses_;
  Allowance& allowance_;
  std::vector<std::uint32_t> binary_with_;  // By literal: one more than a clause's id, or 0.
  std::vector<std::uint8_t> bit_of_;        // By variable: one more than its bit, or 0.
  std::vector<Cube> cubes_;
};

}  // namespace pbcount::preprocess
