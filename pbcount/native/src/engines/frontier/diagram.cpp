#include "engines/frontier/diagram.hpp"

#include "containers/word_set.hpp"
#include "engines/frontier/clause_bits.hpp"
#include "engines/frontier/row_fields.hpp"

namespace pbcount::frontier {
namespace {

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

}  // namespace

Diagram build_diagram(const Problem& problem, const std::vector<Variable>& order,
                      const Budget& budget, Allowance& allowance) {
  // Children are made in batches, so that their slots in the set can be fetched meanwhile.
  constexpr std::size_t kBatch = 64;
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
  std::vector<WordSet::Word> batch(fields.words());
  layer.reset(fields.words(), 1);
  layer.insert(batch.data(), layer.hash(batch.data()));
  for (std::size_t at = 0; at < order.size() && diagram.has_model; ++at) {
    const std::size_t start = diagram.starts.back(), edges = 2 * layer.size();
    allowance.spend(clauses.advance(layer.size()));
    const std::size_t words = fields.words() + clauses.words();
    allowance.require(8.0 * start + layer.bytes() + edges * (24.0 + 8 * words));
    diagram.starts.push_back(start + layer.size());
    diagram.children.resize(2 * start + edges);
    next.reset(words, layer.size() + layer.size() / 2);
    batch.resize(kBatch * words);
    for (std::size_t first = 0; first < edges; first += kBatch) {
      const std::size_t count = std::min(kBatch, edges - first);
      allowance.spend(count * (20 + words + fields.work(at)));
      std::uint32_t* children = &diagram.children[2 * start + first];
      std::uint64_t hashes[kBatch];
      for (std::size_t i = 0; i < count; ++i) {
        const WordSet::Word* state = layer.key((first + i) / 2);
        WordSet::Word* child = batch.data() + i * words;
        const bool value = i % 2 == 0;
        for (std::size_t w = 0; w < fields.words(); ++w) child[w] = state[w];
        const bool holds = fields.step(at, value, child) &&
                           clauses.step(state + fields.words(), value, child + fields.words());
        children[i] = holds ? 0 : Diagram::kFailed;
        if (holds) next.prefetch(hashes[i] = next.hash(child));
      }
      for (std::size_t i = 0; i < count; ++i) {
        if (children[i] == 0) next.prefetch_key(hashes[i]);
      }
      for (std::size_t i = 0; i < count; ++i) {
        if (children[i] == 0) children[i] = next.insert(batch.data() + i * words, hashes[i]);
      }
    }
    std::swap(layer, next);
    diagram.has_model = layer.size() > 0;
  }
  return diagram;
}

}  // namespace pbcount::frontier
