// The layer-by-layer construction of the diagram, on one thread or several. See diagram.hpp.
#include "engines/frontier/diagram.hpp"

#include <cassert>

#include "base/threads.hpp"
#include "containers/word_set.hpp"
#include "engines/frontier/clause_bits.hpp"
#include "engines/frontier/row_fields.hpp"

namespace pbcount::frontier {
namespace {

// Records the budget row's bounds, and the load that each value of each variable adds.
void set_budget(Diagram& diagram, const Budget& budget,
                const std::vector<std::uint32_t>& position) {
  diagram.capacity = std::min(budget.row.slack(), budget.row.total);
  diagram.least_load = budget.least_load;
  if (diagram.capacity >= INT32_MAX / 2) throw Declined("the budget is too large");
  if (diagram.capacity < diagram.least_load) diagram.has_model = false;
  diagram.most_load.resize(position.size());
  diagram.value_loads.resize(2 * position.size());
  for (const Term& term : budget.row.terms) {
    const std::size_t layer = position[variable_of(term.literal)];
    diagram.most_load[layer] = term.coefficient;
    diagram.value_loads[2 * layer + !(term.literal & 1)] = term.coefficient;
  }
}

// What is needed to make the next layer. A state is the words of `fields`, then those of `clauses`.
struct Step {
  const RowFields& fields;
  const ClauseBits& clauses;
  std::size_t position, words;
  const WordSet &layer, &next;
  std::uint32_t* all_children;
};

// Inserts the children of the states from `begin` to `end` into `set`, and records the edges.
//
// Children are made in batches, so that their hash slots can be prefetched. The step's members are
// copied to locals, or the compiler would have to reload them after each word that is written.
template <typename Set>
void expand(const Step& step, std::size_t begin, std::size_t end, Set& set, Allowance& allowance) {
  const auto [fields, clauses, position, words, layer, next, all_children] = step;
  // A larger batch hides more memory latency, but needs more cache. It must be even.
  constexpr std::size_t kBatch = 64;
  std::vector<WordSet::Word> batch(kBatch * words);
  for (std::size_t first = 2 * begin; first < 2 * end; first += kBatch) {
    const std::size_t count = std::min(kBatch, 2 * end - first);
    allowance.spend(count * (20 + words + fields.work(position)));
    std::uint32_t* children = all_children + first;
    std::uint64_t hashes[kBatch];
    for (std::size_t i = 0; i < count; ++i) {
      const WordSet::Word* state = layer.key((first + i) / 2);
      WordSet::Word* child = batch.data() + i * words;
      const bool value = i % 2 == 0;
      for (std::size_t w = 0; w < fields.words(); ++w) child[w] = state[w];
      const bool holds = fields.step(position, value, child) &&
                         clauses.step(state + fields.words(), value, child + fields.words());
      children[i] = holds ? 0 : Diagram::kFailed;
      if (!holds) continue;
      hashes[i] = next.hash(child);
      std::is_same_v<Set, WordSet> ? next.prefetch(hashes[i]) : next.prefetch_to_write(hashes[i]);
    }
    for (std::size_t i = 0; i < count; ++i) {
      if (children[i] == 0) next.prefetch_key(hashes[i]);
    }
    for (std::size_t i = 0; i < count; ++i) {
      if (children[i] == 0) children[i] = set.insert(batch.data() + i * words, hashes[i]);
    }
  }
}

// Several threads insert into one set. They number their states in blocks and pad the last ones, so
// a few states of the new layer are duplicates to which no edge leads.
void expand_in_parallel(const Step& step, WordSet& next, std::size_t parts, Allowance& allowance) {
  const std::size_t states = step.layer.size();
  share_range(
      next.open(step.words, 2 * states, parts), 1, allowance,
      [&](std::size_t begin, std::size_t end, Allowance&) { next.clear_slots(begin, end); });
  share(parts, allowance, [&](std::size_t part, Allowance& own) {
    WordSet::Inserter inserter(next);
    expand(step, states * part / parts, states * (part + 1) / parts, inserter, own);
  });
  next.close();
}

}  // namespace

Diagram build_diagram(const Problem& problem, const std::vector<Variable>& order,
                      const Budget& budget, Allowance& allowance) {
  Diagram diagram;
  diagram.order = order;
  for (const Row& row : problem.rows) {
    if (row.terms.empty() && (row.equality ? row.degree != 0 : row.degree > 0)) {
      diagram.has_model = false;
    }
  }
  std::vector<std::uint32_t> position(order.size());
  for (std::size_t at = 0; at < order.size(); ++at) position[order[at]] = at;
  set_budget(diagram, budget, position);
  const RowFields fields(problem, position);
  ClauseBits clauses(problem, position);

  WordSet layer, next;
  const std::vector<WordSet::Word> root(fields.words());
  layer.reset(fields.words(), 1);
  layer.insert(root.data(), layer.hash(root.data()));
  for (std::size_t at = 0; at < order.size() && diagram.has_model; ++at) {
    const std::size_t start = diagram.starts.back(), edges = 2 * layer.size();
    allowance.spend(clauses.advance(layer.size()));
    const std::size_t words = fields.words() + clauses.words();
    allowance.require(8.0 * start + layer.bytes() + edges * (24.0 + 8 * words));
    diagram.starts.push_back(start + layer.size());
    diagram.children.resize(2 * start + edges);
    const Step step{fields, clauses, at, words, layer, next, &diagram.children[2 * start]};
    // The last layer must be a single state, so it is made by one thread, which adds no padding.
    const std::size_t parts = at + 1 < order.size() ? parts_for(8.0 * edges, 8, allowance) : 1;
    if (parts > 1) {
      expand_in_parallel(step, next, parts, allowance);
    } else {
      next.reset(words, layer.size() + layer.size() / 2);
      expand(step, 0, layer.size(), next, allowance);
    }
    std::swap(layer, next);
    diagram.has_model = layer.size() > 0;
  }
  // No row is open after the last variable, so all surviving paths end in the same state.
  assert(!diagram.has_model || layer.size() == 1);
  return diagram;
}

}  // namespace pbcount::frontier
