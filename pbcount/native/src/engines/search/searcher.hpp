// Counting by search: decide, propagate, split into components, and cache each component's count.
#pragma once

#include "base/allowance.hpp"
#include "engines/search/cache.hpp"
#include "engines/search/circuit.hpp"
#include "engines/search/components.hpp"
#include "propagation/solver.hpp"

namespace pbcount::search {

inline Circuit::Node node_of(const Integer& count) {
  return count.is_zero() ? 0 : count.limbs()[0];
}

// A search that is stopped keeps its cache and its learnt clauses, so the next one goes further.
// One that ran out of memory may have stopped anywhere, and must be discarded. Its cache is sound.
class Searcher {
 public:
  // Counts are only kept modulo 2^(64 * max_limbs), which truncates a packed polynomial.
  // Given a circuit, the search builds it. Each count is then a node, in the cache too.
  Searcher(const Problem& problem, Cache& cache, Names names, std::size_t max_limbs,
           Circuit* circuit = nullptr);

  // A decision goes to the variable with the most occurrences, conflicts and `priority`.
  Integer count(std::vector<double> priority, Allowance allowance);

 private:
  Integer count_component(Component component);
  bool has_model(const Component& component);
  Integer count_branch(const Component& component, Literal decision);
  Integer count_remainder(const Component& parent, std::size_t trail_start);
  Integer weigh(std::size_t trail_start);
  Variable choose(const Component& component);
  void multiply(Integer& product, const Integer& factor);

  const Problem& problem_;
  Cache& cache_;
  Circuit* circuit_;
  Propagator assignment_;
  Solver solver_;
  ComponentFinder finder_;
  std::size_t max_limbs_;
  bool weighted_, consistent_;
  std::vector<std::uint8_t> hidden_;
  std::vector<Integer> free_weights_;
  std::vector<double> priority_, activity_;
  std::vector<bool> saved_values_;
  Allowance* allowance_ = nullptr;
  std::uint64_t conflicts_ = 0;
};

}  // namespace pbcount::search
