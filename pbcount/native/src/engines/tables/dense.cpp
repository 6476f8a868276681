// Drives the dense tables: estimates their cost, builds both halves and joins them. See dense.hpp.
#include "engines/tables/dense.hpp"

#include <cassert>
#include <cmath>
#include <numeric>

#include "engines/sampling.hpp"
#include "engines/tables/dense_join.hpp"

namespace pbcount::tables {

DenseCost estimate_dense(const Loads& loads) {
  // The fixed cost of a line. A larger value makes tables of many short lines look dearer.
  constexpr int kWordsPerLine = 8;
  if (!fits_lines(loads)) return {HUGE_VAL, HUGE_VAL};
  const DenseLayout layout = make_layout(loads);
  const double filled = std::pow(kFilledPerOuterRow, layout.outer.size());
  DenseCost cost{0, 0};
  for (const std::vector<Variable>& variables : layout.halves) {
    Box box(loads);
    double bits = 0, words = 0;
    for (const Variable variable : variables) {
      box.absorb(variable);
      const Integer growth = loads.weight_sum(variable);
      bits += growth.size() == 1 ? std::log2(growth.limbs()[0]) : 64.0 * growth.size();
      words = box.volume(layout.outer) *
              (kWordsPerLine + filled * box.extent(layout.inner) * (1 + bits / 64));
      cost.words += words;
    }
    cost.words += 2 * words / filled;  // The join's prefix sums cover the whole box.
    cost.peak_words = std::max(cost.peak_words, words);
  }
  return cost;
}

Integer count_dense(const Loads& loads, Allowance allowance, BackwardPass* backward) {
  if (loads.is_overloaded()) return 0;
  if (!fits_lines(loads)) throw Declined("the rows do not fit a dense table");
  const DenseLayout layout = make_layout(loads);
  const ImpliedRow implied(loads, find_prices(loads, allowance));
  using Pass = PolynomialPass<DenseSteps>;
  Pass left({loads, layout, implied, layout.halves[0]}, loads.problem(), backward, allowance);
  Pass right({loads, layout, implied, layout.halves[1]}, loads.problem(), backward, allowance);
  // With several cores, the halves are built in parallel, each in half of the memory. If that is
  // too little, the right half is discarded. The lines below finish whatever is left, in turn.
  try {
    share(allowance.cores() > 1 ? 2 : 0, allowance, [&](std::size_t half, Allowance& own) {
      (half ? right : left).reach(layout.halves[half].size(), own.memory_bytes() / 2, own);
    });
  } catch (const std::bad_alloc&) {
    right.history().at(0, 0);
    right.history().drop_spares();
  }
  left.history().at(layout.halves[0].size(), 0);
  right.history().take_spares(left.history());
  right.history().at(layout.halves[1].size(), left.bytes());
  right.history().drop_spares();
  left.history().drop_spares();
  assert(left.step() + right.step() == loads.variables());
  const auto join = [&](const Pass& one, const Pass& other, std::size_t more_bytes = 0) {
    return DenseJoin(loads, layout, {one.steps().last_box(), one.lines()},
                     {other.steps().last_box(), other.lines()},
                     left.bytes() + right.bytes() + more_bytes, allowance);
  };
  if (!backward) return join(left, right).count();

  // The backward pass over a half starts from the weight of each cell's partners in the other half.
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
