// Builds the knapsack form of a problem, and finds multipliers for its rows. See loads.hpp.
#include "engines/loads.hpp"

#include <cassert>

#include "engines/tilt.hpp"

namespace pbcount {

Loads::Loads(const Problem& problem, std::size_t max_rows, Allowance& allowance)
    : problem_(problem) {
  std::vector<std::pair<const Row*, bool>> sides;  // Each with whether it is an equality's <= side.
  for (const Row& row : problem.rows) {
    for (const bool upper : {false, true}) {
      if (upper && !row.equality) continue;
      const std::int64_t capacity = upper ? row.degree : row.slack();
      overloaded_ |= capacity < 0;
      std::int64_t total = 0;
      for (const Term& term : row.terms) total += std::min(term.coefficient, capacity + 1);
      if (capacity < 0 || total <= capacity) continue;
      sides.emplace_back(&row, upper);
      capacity_.push_back(capacity);
      total_.push_back(total);
    }
    if (sides.size() > max_rows) throw Declined("there are too many rows");
  }
  allowance.require(2.0 * variables() * rows() * sizeof(std::int64_t));
  costs_.reserve(2 * variables() * rows());
  for (Variable variable = 0; variable < variables(); ++variable) {
    costs_.resize(costs_.size() + 2 * rows());
    allowance.spend(4 * rows());
  }
  for (std::size_t index = 0; index < rows(); ++index) {
    const auto [row, upper] = sides[index];
    for (const Term& term : row->terms) {
      const Literal loading = upper ? term.literal : negate(term.literal);
      costs_[loading * rows() + index] = std::min(term.coefficient, capacity_[index] + 1);
    }
  }
}

std::vector<double> find_prices(const Loads& loads, Allowance& allowance) {
  // The search stops once a pass lowers the logarithm of the bound by less than this. A smaller
  // value takes more passes for hardly more pruning, and a larger one leaves a weaker implied row.
  constexpr double kLeastGain = 0.01;
  Problem unweighted{loads.problem().names, {}, {}, std::vector<bool>(loads.variables())};
  for (std::size_t index = 0; index < loads.rows(); ++index) {
    Row& row = unweighted.rows.emplace_back();
    for (Literal literal = 0; literal < 2 * loads.variables(); ++literal) {
      if (const auto cost = loads.cost(literal)[index])
        row.terms.push_back({negate(literal), cost});
    }
    row.total = loads.total()[index];
    row.degree = row.total - loads.capacity()[index];
    assert(row.degree > 0);  // Every row can fail.
  }
  return find_tilt(unweighted, std::vector<double>(loads.variables()), kLeastGain, allowance)
      .multipliers;
}

}  // namespace pbcount
