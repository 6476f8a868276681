// Forward subsumption with one watched literal for each clause. See subsumption.hpp.
#include "preprocess/subsumption.hpp"

#include <cassert>
#include <numeric>

namespace pbcount::preprocess {

std::vector<std::uint32_t> unsubsumed_rows(const Problem& problem, std::uint64_t max_steps) {
  const std::vector<Row>& rows = problem.rows;
  std::vector<std::uint32_t> order(rows.size()), kept;
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](std::uint32_t a, std::uint32_t b) {
    return rows[a].terms.size() < rows[b].terms.size();
  });
  std::vector<std::uint32_t> frequency(2 * problem.variable_count());
  for (const Row& row : rows) {
    for (const Term& term : row.terms) ++frequency[term.literal];
  }

  std::vector<std::vector<const Row*>> clauses_under(frequency.size());
  // A literal points to the row under test if it satisfies that row alone.
  std::vector<const Row*> satisfies(frequency.size());
  std::uint64_t steps = 0;
  const auto is_subsumed = [&](const Row& row) {
    for (const Term& term : row.terms) {
      if (term.coefficient >= row.degree) satisfies[term.literal] = &row;
    }
    const auto is_enough = [&](const Term& term) { return satisfies[term.literal] == &row; };
    for (const Term& term : row.terms) {
      // The coefficients descend, so the literals that are enough come first.
      assert(term.coefficient <= row.terms.front().coefficient);
      if (!is_enough(term)) break;
      steps += clauses_under[term.literal].size();
      for (const Row* clause : clauses_under[term.literal]) {
        if (std::all_of(clause->terms.begin(), clause->terms.end(), is_enough)) return true;
      }
    }
    return false;
  };
  for (const std::uint32_t index : order) {
    const Row& row = rows[index];
    if (!row.equality && steps < max_steps && is_subsumed(row)) continue;
    kept.push_back(index);
    if (!row.is_clause()) continue;
    const auto rarest = std::min_element(row.terms.begin(), row.terms.end(), [&](Term a, Term b) {
      return frequency[a.literal] < frequency[b.literal];
    });
    clauses_under[rarest->literal].push_back(&row);
  }
  std::sort(kept.begin(), kept.end());
  return kept;
}

}  // namespace pbcount::preprocess
