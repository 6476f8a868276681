#include "engines/tables/dense.hpp"

#include <cmath>
#include <numeric>

#include "engines/tables/dense_join.hpp"

namespace pbcount::tables {
namespace {

// Light variables go first, so that each table stays small for as long as it can.
Plan make_plan(const Loads& loads) {
  Plan plan;
  std::vector<double> size(loads.variables());
  std::vector<Variable> order(loads.variables());
  std::iota(order.begin(), order.end(), 0);
  for (const Variable variable : order) {
    for (std::size_t row = 0; row < loads.rows(); ++row) {
      size[variable] += 1.0 * loads.span(variable, row) / (loads.capacity()[row] + 1);
    }
  }
  std::stable_sort(order.begin(), order.end(), [&](auto a, auto b) { return size[a] < size[b]; });
  Box half(loads);
  for (std::size_t i = 0; i < order.size(); ++i) {
    plan.halves[i % 2].push_back(order[i]);
    if (i % 2 == 0) half.absorb(order[i]);
  }
  plan.outer.resize(loads.rows());
  std::iota(plan.outer.begin(), plan.outer.end(), 0);
  std::sort(plan.outer.begin(), plan.outer.end(),
            [&](auto a, auto b) { return half.extent(a) < half.extent(b); });
  plan.inner = plan.outer.back();
  plan.outer.pop_back();
  return plan;
}

bool fits_lines(const Loads& loads) {
  const auto& capacity = loads.capacity();
  return loads.rows() > 0 && *std::max_element(capacity.begin(), capacity.end()) < INT32_MAX / 2;
}

}  // namespace

DenseCost estimate_dense(const Loads& loads) {
  if (!fits_lines(loads)) return {HUGE_VAL, HUGE_VAL};
  const Plan plan = make_plan(loads);
  // Loads move together, so much of a box is out of reach, and more so with each row.
  const double filled = std::pow(0.55, plan.outer.size());
  DenseCost cost{0, 0};
  for (const std::vector<Variable>& variables : plan.halves) {
    Box box(loads);
    double bits = 0, words = 0;
    for (const Variable variable : variables) {
      box.absorb(variable);
      const Integer growth = loads.weight_sum(variable);
      bits += growth.size() == 1 ? std::log2(growth.limbs()[0]) : 64.0 * growth.size();
      words = box.volume(plan.outer) * (8 + filled * box.extent(plan.inner) * (1 + bits / 64));
      cost.words += words;
    }
    cost.words += 2 * words / filled;
    cost.peak_words = std::max(cost.peak_words, words);
  }
  return cost;
}

Integer count_dense(const Loads& loads, Allowance allowance, Findings* findings) {
  if (loads.is_overloaded()) return 0;
  if (!fits_lines(loads)) throw Declined("the rows do not fit a dense table");
  const Plan plan = make_plan(loads);
  const ImpliedRow implied(loads, find_prices(loads, allowance));
  using Sweep = LineSweep<DenseSteps>;
  Sweep left({loads, plan, implied, plan.halves[0]}, loads.problem(), findings, allowance);
  Sweep right({loads, plan, implied, plan.halves[1]}, loads.problem(), findings, allowance);
  left.history().at(plan.halves[0].size(), 0);
  right.history().take_spares(left.history());
  right.history().at(plan.halves[1].size(), left.bytes());
  right.history().drop_spares();
  const auto join = [&](const Sweep& one, const Sweep& other, std::size_t more_bytes = 0) {
    return DenseJoin(loads, plan, {one.steps().last_box(), one.lines()},
                     {other.steps().last_box(), other.lines()},
                     left.bytes() + right.bytes() + more_bytes, allowance);
  };
  if (!findings) return join(left, right).count();

  Lines after_left = join(left, right).partners();
  const Integer total = dot(left.lines(), after_left, allowance);
  if (total.is_zero()) return total;
  if (findings->samples) {
    Walkers in_left = place_samples(left.lines(), after_left, total, *findings, allowance);
    Walkers in_right = join(left, right).place_partners(in_left, after_left, findings->random);
    after_left = {};
    left.walk_back(in_left, right.bytes(), *findings);
    right.history().take_spares(left.history());
    right.walk_back(in_right, 0, *findings);
  } else {
    Lines after_right = join(right, left, after_left.bytes()).partners();
    left.add_marginals(std::move(after_left), right.bytes() + after_right.bytes(), *findings);
    right.history().take_spares(left.history());
    right.add_marginals(std::move(after_right), 0, *findings);
  }
  return total;
}

}  // namespace pbcount::tables
