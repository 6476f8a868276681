#include "engines/tables/dense.hpp"

#include <cmath>
#include <numeric>

#include "engines/sampling.hpp"
#include "engines/tables/dense_join.hpp"

namespace pbcount::tables {

DenseCost estimate_dense(const Loads& loads) {
  if (!fits_lines(loads)) return {HUGE_VAL, HUGE_VAL};
  const DenseLayout plan = make_plan(loads);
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

Integer count_dense(const Loads& loads, Allowance allowance, BackwardPass* backward) {
  if (loads.is_overloaded()) return 0;
  if (!fits_lines(loads)) throw Declined("the rows do not fit a dense table");
  const DenseLayout plan = make_plan(loads);
  const ImpliedRow implied(loads, find_prices(loads, allowance));
  using Sweep = PolynomialPass<DenseSteps>;
  Sweep left({loads, plan, implied, plan.halves[0]}, loads.problem(), backward, allowance);
  Sweep right({loads, plan, implied, plan.halves[1]}, loads.problem(), backward, allowance);
  // Side by side, each half has half of the memory. If that is too little, they go on in turn.
  try {
    share(allowance.cores() > 1 ? 2 : 0, allowance, [&](std::size_t half, Allowance& own) {
      (half ? right : left).reach(plan.halves[half].size(), own.memory_bytes() / 2, own);
    });
  } catch (const std::bad_alloc&) {
    right.history().at(0, 0);
    right.history().drop_spares();
  }
  left.history().at(plan.halves[0].size(), 0);
  right.history().take_spares(left.history());
  right.history().at(plan.halves[1].size(), left.bytes());
  right.history().drop_spares();
  left.history().drop_spares();
  const auto join = [&](const Sweep& one, const Sweep& other, std::size_t more_bytes = 0) {
    return DenseJoin(loads, plan, {one.steps().last_box(), one.lines()},
                     {other.steps().last_box(), other.lines()},
                     left.bytes() + right.bytes() + more_bytes, allowance);
  };
  if (!backward) return join(left, right).count();

  PolynomialTable after_left = join(left, right).partners();
  const Integer total = dot(left.lines(), after_left, allowance);
  if (total.is_zero()) return total;
  if (backward->samples) {
    Walkers in_left = place_samples(left.lines(), after_left, total, *backward, allowance);
    Walkers in_right = join(left, right).place_partners(in_left, after_left, backward->random);
    after_left = {};
    left.walk_back(in_left, right.bytes(), *backward);
    right.history().take_spares(left.history());
    right.walk_back(in_right, 0, *backward);
  } else {
    PolynomialTable after_right = join(right, left, after_left.bytes()).partners();
    left.add_marginals(std::move(after_left), right.bytes() + after_right.bytes(), *backward);
    right.history().take_spares(left.history());
    right.add_marginals(std::move(after_right), 0, *backward);
  }
  return total;
}

}  // namespace pbcount::tables
