// A surrogate constraint (Glover, 1968): the sum of the rows, each times a non-negative integer.
// The rows are in the knapsack form of loads.hpp, where a row's load must stay within its capacity.
//
// Every model satisfies this implied row, so the tables may drop any partial assignment that must
// violate it. That can show long before any single row fails. For example, let two rows have
// capacity 3, and let each of four variables add 2 to the first row if true and 2 to the second if
// false. Either row alone can hold, but their sum has load 8 and capacity 6.
#pragma once

#include <cassert>
#include <cmath>

#include "engines/loads.hpp"

namespace pbcount::tables {

class ImpliedRow {
 public:
  // `prices` come from find_prices. They are scaled so that the capacity is at most about
  // 2^kCapacityBits, and rounded down to integers. Any non-negative multipliers are sound.
  ImpliedRow(const Loads& loads, const std::vector<double>& prices) : loads_(&loads) {
    assert(prices.size() == loads.rows());
    double scale = 1e-300;
    for (std::size_t row = 0; row < loads.rows(); ++row) {
      scale += prices[row] * (loads.capacity()[row] + 1);
    }
    for (const double price : prices)
      multipliers_.push_back(std::ldexp(price / scale, kCapacityBits));
    capacity_ = room_ = load(loads.capacity().data());
    for (Variable variable = 0; variable < loads.variables(); ++variable) room_ -= least(variable);
  }

  // This row's load, given the load of each original row.
  template <typename Lane>
  std::int64_t load(const Lane* loads) const {
    std::int64_t sum = 0;
    for (std::size_t row = 0; row < multipliers_.size(); ++row)
      sum += multipliers_[row] * loads[row];
    return sum;
  }
  std::int64_t cost(Literal literal) const { return load(loads_->cost(literal)); }
  std::int64_t least(Variable variable) const {
    return std::min(cost(2 * variable), cost(2 * variable + 1));
  }
  std::int64_t multiplier(std::size_t row) const { return multipliers_[row]; }
  std::int64_t capacity() const { return capacity_; }

  // The greatest load that a table's variables may put on this row, given that every other variable
  // takes its cheaper value. `absorb` records that a variable has joined the table.
  std::int64_t room() const { return room_; }
  void absorb(Variable variable) { room_ += least(variable); }

 private:
  // More bits round the prices more finely. Fewer leave more room for sums of costs in 64 bits.
  static constexpr int kCapacityBits = 36;

  const Loads* loads_;
  std::vector<std::int64_t> multipliers_;
  std::int64_t capacity_, room_;
};

}  // namespace pbcount::tables
