#include "engines/frontier/hypergraph.hpp"

#include <algorithm>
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

// Each variable's partner, which may be itself. It takes the free one that has the largest share of
// its own nets in common with it, unless a much better one is taken: they can join a level later.
std::vector<Variable> match(const Hypergraph& network, const std::vector<Variable>& order,
                            std::mt19937_64& random, Allowance& allowance) {
  constexpr std::size_t kLargestNet = 60;
  constexpr int kReach = 20;
  const std::size_t count = network.variables;
  const auto nets_of = network.nets_by_variable();
  std::vector<int> position(count);
  for (std::size_t at = 0; at < order.size(); ++at) position[order[at]] = at;
  std::vector<float> ties(count), bits(count);
  for (const Net& net : network.nets) {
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

// Nets within one group go, and those between the same groups become one.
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

// Clauses that share variables tell much the same, so counting them overrates a dense region.
// They are weighed lightly, and each variable's neighbourhood is a net too: it is cut exactly when
// the variable has a neighbour on the other side.
Hypergraph network_of(const Problem& problem) {
  constexpr std::size_t kLongClause = 24, kLargestNeighbourhood = 200;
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

Coarser coarsen(const Hypergraph& network, const std::vector<Variable>& order,
                std::mt19937_64& random, Allowance& allowance) {
  const std::vector<Variable> partners = match(network, order, random, allowance);
  std::vector<Variable> group_of(network.variables, kNone);
  std::vector<std::vector<Variable>> groups;
  for (std::size_t at = 0; at < network.variables; ++at) {
    const Variable variable = order.empty() ? at : order[at], partner = partners[variable];
    if (group_of[variable] != kNone) continue;
    group_of[variable] = group_of[partner] = groups.size();
    groups.push_back({variable});
    if (partner != variable) groups.back().push_back(partner);
  }
  return {{groups.size(), contract(network.nets, group_of, allowance)}, std::move(groups)};
}

}  // namespace pbcount::frontier
