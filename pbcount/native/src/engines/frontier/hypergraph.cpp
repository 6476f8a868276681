// The nets' weights, and coarsening by matching and contraction. See hypergraph.hpp.
#include "engines/frontier/hypergraph.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>
#include <utility>

namespace pbcount::frontier {
namespace {

constexpr Variable kNone = UINT32_MAX;

void sort_and_drop_repeats(std::vector<Variable>& variables) {
  std::sort(variables.begin(), variables.end());
  variables.erase(std::unique(variables.begin(), variables.end()), variables.end());
}

// Returns each variable's partner, which is itself if it stays single. In random order, each
// variable takes the unmatched neighbour that is most tied to it, relative to that neighbour's
// total bits. It stays single if a matched neighbour scores over twice as much, since it can join
// that one at the next level.
std::vector<Variable> match(const Hypergraph& hypergraph, const std::vector<Variable>& order,
                            std::mt19937_64& random, Allowance& allowance) {
  // Larger nets are ignored. They tie each pair only weakly, and take quadratic time to scan.
  constexpr std::size_t kLargestNet = 60;
  // How far apart partners may be in a given order. More allows better pairs, but keeps less of
  // that order.
  constexpr int kReach = 20;
  const std::size_t count = hypergraph.variables;
  const auto nets_of = hypergraph.nets_by_variable();
  std::vector<int> position(count);
  for (std::size_t at = 0; at < order.size(); ++at) position[order[at]] = at;
  std::vector<float> ties(count), bits(count);
  for (const Net& net : hypergraph.nets) {
    for (const Variable member : net.members) bits[member] += net.bits;
  }
  std::vector<Variable> turns(count), partners(count, kNone), neighbours;
  std::iota(turns.begin(), turns.end(), 0);
  std::shuffle(turns.begin(), turns.end(), random);
  for (const Variable variable : turns) {
    if (partners[variable] != kNone) continue;
    neighbours.clear();
    for (const Net* net : nets_of[variable]) {
      if (net->members.size() > kLargestNet) continue;
      allowance.spend(4 * net->members.size());
      const float tie = net->bits / (net->members.size() - 1);
      for (const Variable member : net->members) {
        if (member == variable || std::abs(position[member] - position[variable]) > kReach)
          continue;
        if (ties[member] == 0) neighbours.push_back(member);
        ties[member] += tie;
      }
    }
    Variable partner = variable;
    float best = 0, best_free = 0;
    for (const Variable neighbour : neighbours) {
      const float share = std::exchange(ties[neighbour], 0) / bits[neighbour];
      best = std::max(best, share);
      if (partners[neighbour] == kNone && share > best_free) partner = neighbour, best_free = share;
    }
    if (best_free < best / 2) partner = variable;
    partners[variable] = partner;
    partners[partner] = variable;
  }
  return partners;
}

// Maps the nets to groups. A net within one group is dropped, and nets over the same groups are
// merged, with their bits added.
std::vector<Net> contract(const std::vector<Net>& nets, const std::vector<Variable>& group_of,
                          Allowance& allowance) {
  std::vector<Net> all, distinct;
  for (const Net& net : nets) {
    allowance.spend(100 + 10 * net.members.size());
    std::vector<Variable> members = net.members;
    for (Variable& member : members) member = group_of[member];
    sort_and_drop_repeats(members);
    if (members.size() > 1) all.push_back({std::move(members), net.bits});
  }
  std::sort(all.begin(), all.end(), [&](const Net& a, const Net& b) {
    allowance.spend(5);
    return a.members < b.members;
  });
  for (Net& net : all) {
    if (distinct.empty() || distinct.back().members != net.members) {
      distinct.push_back(std::move(net));
    } else {
      distinct.back().bits += net.bits;
    }
  }
  return distinct;
}

}  // namespace

std::vector<std::vector<const Net*>> Hypergraph::nets_by_variable() const {
  std::vector<std::vector<const Net*>> found(variables);
  for (const Net& net : nets) {
    for (const Variable member : net.members) found[member].push_back(&net);
  }
  return found;
}

// A long clause or any other row weighs about log2 of the number of slacks that it can have, and at
// most half a bit for each variable.
//
// Short clauses that share variables are strongly correlated, so a whole bit for each would
// overrate a dense region. They get a small weight instead. In addition, each variable forms a net
// with its neighbours in short clauses, which a cut splits exactly when the variable has a
// neighbour on the other side.
Hypergraph hypergraph_of(const Problem& problem) {
  // Longer clauses are weighed like other rows, and larger neighbourhoods give no net. Higher
  // limits would model more clauses closely, but large nets slow down every move of the annealer.
  constexpr std::size_t kLongClause = 24, kLargestNeighbourhood = 200;
  // A short clause weighs kClauseBits over its length, and a neighbourhood kNeighbourhoodBits.
  // Higher values overrate clauses against other rows, and lower ones underrate them.
  constexpr float kClauseBits = 0.4, kNeighbourhoodBits = 0.08;
  std::vector<Net> nets;
  std::vector<std::vector<Variable>> neighbours(problem.variable_count());
  for (const Row& row : problem.rows) {
    if (row.terms.size() < 2) continue;
    std::vector<Variable> members;
    for (const Term& term : row.terms) members.push_back(variable_of(term.literal));
    if (!row.is_clause() || members.size() > kLongClause) {
      const double range = std::min(row.slack(), row.degree) / row.terms.back().coefficient;
      const double bits = std::min(std::log2(1 + std::max(range, 1.0)), members.size() / 2.0);
      nets.push_back({std::move(members), static_cast<float>(bits)});
      continue;
    }
    for (const Variable member : members) {
      neighbours[member].insert(neighbours[member].end(), members.begin(), members.end());
    }
    const float bits = kClauseBits / members.size();
    nets.push_back({std::move(members), bits});
  }
  for (std::vector<Variable>& members : neighbours) {
    sort_and_drop_repeats(members);
    if (members.empty() || members.size() > kLargestNeighbourhood) continue;
    nets.push_back({std::move(members), kNeighbourhoodBits});
  }
  return {problem.variable_count(), std::move(nets)};
}

Coarser coarsen(const Hypergraph& hypergraph, const std::vector<Variable>& order,
                std::mt19937_64& random, Allowance& allowance) {
  const std::vector<Variable> partners = match(hypergraph, order, random, allowance);
  std::vector<Variable> group_of(hypergraph.variables, kNone);
  std::vector<std::vector<Variable>> groups;
  for (std::size_t at = 0; at < hypergraph.variables; ++at) {
    const Variable variable = order.empty() ? at : order[at], partner = partners[variable];
    assert(partners[partner] == variable);
    if (group_of[variable] != kNone) continue;
    group_of[variable] = group_of[partner] = groups.size();
    groups.push_back({variable});
    if (partner != variable) groups.back().push_back(partner);
  }
  return {{groups.size(), contract(hypergraph.nets, group_of, allowance)}, std::move(groups)};
}

}  // namespace pbcount::frontier
