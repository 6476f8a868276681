// Finds AND gates by their shape, and other gates as unsatisfiable cores. See gates.hpp.
#include "preprocess/gates.hpp"

#include <cassert>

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

// Looks for the binary clauses (~output | a) for some inputs a, together with the one clause which
// says that all those inputs imply the output.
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

// Deletes the variable from its shortest clauses, and looks for an unsatisfiable core of them.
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
  assert(neighbours.size() <= 64 && cubes_.size() <= kMostClauses);
  // More search nodes find more intricate gates, but cost time on each variable that has none.
  constexpr std::size_t kBaseNodes = 40, kNodesPerClause = 6;
  int nodes_left = kBaseNodes + kNodesPerClause * cubes_.size();
  ClauseIds gate;
  if (const auto refutation = refute({}, nodes_left)) {
    for (std::size_t i = 0; i < taken.size(); ++i) {
      if (refutation->clauses[i]) gate.push_back(taken[i]);
    }
  }
  return gate;
}

// DPLL under the partial assignment `falsified`. It branches on a variable of a shortest clause
// that is not yet satisfied, and backjumps if a branch's refutation does not depend on that
// variable. Returns nullopt if the clauses are satisfiable or the nodes run out.
std::optional<GateFinder::Refutation> GateFinder::refute(Cube falsified, int& nodes_left) {
  assert(!(falsified.positive & falsified.negative));
  if (--nodes_left < 0) return {};
  allowance_.spend(5 + cubes_.size());
  int least = 65;  // Longer than any clause.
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
