// A sum of the rows, each times a whole number. It holds whenever they do, and can fail sooner.
#pragma once

#include <cmath>

#include "engines/loads.hpp"

namespace pbcount::tables {

class ImpliedRow {
 public:
  // The prices are scaled so that the capacity is about 2^36, and rounded. Any rounding is sound.
  ImpliedRow(const Loads& loads, const std::vector<double>& prices) : loads_(&loads) {
    double scale = 1e-300;
    for (std::size_t row = 0; row < loads.rows(); ++row) {
      scale += prices[row] * (loads.capacity()[row] + 1);
    }
    for (const double price : prices) multipliers_.push_back(std::ldexp(price / scale, 36));
    capacity_ = room_ = load(loads.capacity().data());
    for (Variable variable = 0; variable < loads.variables(); ++variable) room_ -= least(variable);
  }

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

  // The most that the absorbed variables may load this row, if all others load it least.
  std::int64_t room() const { return room_; }
  void absorb(Variable variable) { room_ += least(variable); }

 private:
  const Loads* loads_;
  std::vector<std::int64_t> multipliers_;
  std::int64_t capacity_, room_;
};

}  // namespace pbcount::tables
