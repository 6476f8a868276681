#include "preprocess/gates.hpp"

namespace pbcount::preprocess {

GateFinder::GateFinder(ClauseSet& clauses, std::size_t variables, Allowance& allowance)
    : clauses_(clauses), allowance_(allowance), binary_with_(2 * variables), bit_of_(variables) {}

ClauseIds GateFinder::find(Variable variable, const ClauseIds& candidates) {
  for (const bool value : {true, false}) {
    ClauseIds gate = find_and(literal_of(variable, value), candidates);
    if (!gate.empty()) return gate;
  }
  return find_any(variable, candidates);
}

// The output implies each input by a binary clause, and one clause says that they imply it.
ClauseIds GateFinder::find_and(Literal output, const ClauseIds& candidates) {
  const auto mark_binaries = [&](bool on) {
    for (const std::uint32_t id : candidates) {
      const Literals& clause = clauses_[id];
      if (clause.size() != 2 || (clause[0] != negate(output) && clause[1] != negate(output)))
        continue;
      binary_with_[clause[0] ^ clause[1] ^ negate(output)] = on ? id + 1 : 0;
    }
  };
  allowance_.spend(4 * candidates.size());
  mark_binaries(true);
  ClauseIds gate;
  for (const std::uint32_t id : candidates) {
    const Literals& clause = clauses_[id];
    const auto fits = [&](Literal x) { return x == output || binary_with_[negate(x)]; };
    if (!std::all_of(clause.begin(), clause.end(), fits)) continue;
    for (const Literal x : clause) gate.push_back(x == output ? id : binary_with_[negate(x)] - 1);
    break;
  }
  mark_binaries(false);
  return gate;
}

// Without the variable, a gate's clauses are unsatisfiable. So any core of them is a gate (Fleury
// and Biere, "Mining Definitions in Kissat with Kittens", 2022).
ClauseIds GateFinder::find_any(Variable variable, const ClauseIds& candidates) {
  ClauseIds by_size = candidates, taken;
  std::sort(by_size.begin(), by_size.end(), [&](std::uint32_t a, std::uint32_t b) {
    return std::pair(clauses_[a].size(), a) < std::pair(clauses_[b].size(), b);
  });
  std::vector<Variable> neighbours;
  cubes_.clear();
  for (const std::uint32_t id : by_size) {
    if (taken.size() == kMostClauses) break;
    const auto is_new = [&](Literal x) { return !bit_of_[variable_of(x)]; };
    const std::size_t fresh = std::count_if(clauses_[id].begin(), clauses_[id].end(), is_new) - 1;
    if (neighbours.size() + fresh > 64) continue;
    Cube& cube = cubes_.emplace_back();
    taken.push_back(id);
    for (const Literal literal : clauses_[id]) {
      if (variable_of(literal) == variable) continue;
      if (is_new(literal)) {
        neighbours.push_back(variable_of(literal));
        bit_of_[variable_of(literal)] = neighbours.size();
      }
      (literal & 1 ? cube.negative : cube.positive) |= std::uint64_t{1}
                                                       << (bit_of_[variable_of(literal)] - 1);
    }
  }
  for (const Variable neighbour : neighbours) bit_of_[neighbour] = 0;
  int nodes_left = 40 + 6 * cubes_.size();
  ClauseIds gate;
  if (const auto refutation = refute({}, nodes_left)) {
    for (std::size_t i = 0; i < taken.size(); ++i) {
      if (refutation->clauses[i]) gate.push_back(taken[i]);
    }
  }
  return gate;
}

// Branches within a shortest open clause, and skips a second branch that the first does not need.
std::optional<GateFinder::Refutation> GateFinder::refute(Cube falsified, int& nodes_left) {
  if (--nodes_left < 0) return {};
  allowance_.spend(5 + cubes_.size());
  int least = 65;
  Cube shortest;
  for (std::size_t i = 0; i < cubes_.size(); ++i) {
    const auto [positive, negative] = cubes_[i];
    if (positive & falsified.negative || negative & falsified.positive) continue;
    const Cube open{positive & ~falsified.positive, negative & ~falsified.negative};
    if (!(open.positive | open.negative)) {
      return Refutation{positive | negative, std::bitset<kMostClauses>().set(i)};
    }
    const int size = __builtin_popcountll(open.positive | open.negative);
    if (size < least) least = size, shortest = open;
  }
  if (least == 65) return {};
  const std::uint64_t all = shortest.positive | shortest.negative, bit = all & -all;
  Cube sides[] = {{falsified.positive | bit, falsified.negative},
                  {falsified.positive, falsified.negative | bit}};
  if (shortest.positive & bit) std::swap(sides[0], sides[1]);
  const auto first = refute(sides[0], nodes_left);
  if (!first || !(first->variables & bit)) return first;
  const auto second = refute(sides[1], nodes_left);
  if (!second || !(second->variables & bit)) return second;
  return Refutation{(first->variables | second->variables) & ~bit,
                    first->clauses | second->clauses};
}

}  // namespace pbcount::preprocess
