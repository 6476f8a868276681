#include "engines/loads.hpp"

#include <cmath>

namespace pbcount {

Loads::Loads(const Problem& problem, std::size_t max_rows, Allowance& allowance)
    : problem_(problem) {
  std::vector<std::pair<const Row*, bool>> sides;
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

// Newton's method on one price at a time, with short steps.
std::vector<double> find_prices(const Loads& loads, Allowance& allowance) {
  constexpr int kSweeps = 40;
  std::vector<double> prices(loads.rows());
  std::vector<double> price_if_true(loads.variables()), price_if_false(loads.variables());
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    double gain = 0;
    for (std::size_t row = 0; row < loads.rows(); ++row) {
      allowance.spend(10 * loads.variables());
      double excess = -static_cast<double>(loads.capacity()[row]), variance = 1e-9, largest = 1;
      for (Variable variable = 0; variable < loads.variables(); ++variable) {
        const double span = loads.span(variable, row);
        if (span == 0) continue;
        const double odds = std::min(price_if_true[variable] - price_if_false[variable], 50.0);
        const double chance = 1 / (1 + std::exp(odds));
        excess += loads.cost(2 * variable)[row] ? chance * span : (1 - chance) * span;
        variance += chance * (1 - chance) * span * span;
        largest = std::max(largest, span);
      }
      const double newton = std::clamp(excess / variance, -2 / largest, 2 / largest);
      const double step = std::max(newton, -prices[row]);
      prices[row] += step;
      gain += step * excess;
      for (Variable variable = 0; variable < loads.variables(); ++variable) {
        price_if_true[variable] += step * loads.cost(2 * variable)[row];
        price_if_false[variable] += step * loads.cost(2 * variable + 1)[row];
      }
    }
    if (gain < 0.01) break;
  }
  return prices;
}

}  // namespace pbcount
