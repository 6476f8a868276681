// The dual simplex method with bounded variables, on a dense tableau, for the linear relaxation at
// a node of branch and bound (see branch.hpp).
//
// Counting has no objective, so the LP maximises the margin t by which all rows hold, over 0 <= x
// <= 1. Each row is first scaled to unit length. A negative optimum means that the node has no
// model, and the dual values are then the multipliers of a Farkas certificate.
//
// Upper bounds are handled by complementing: a variable at 1 is replaced by its negation at 0, so
// everything nonbasic is 0. Invariant: t is basic in row 0, and the tableau is dual feasible up to
// rounding. So the value of t bounds the optimum from above, and after a variable is fixed the
// method continues from the same basis.
//
// It works in floating point, and only ever suggests multipliers and variables. Whatever is
// concluded from them is checked exactly, so an error here costs time and never a model.
#pragma once

#include <cassert>
#include <cmath>
#include <cstring>
#include <vector>

#include "engines/loads.hpp"

namespace pbcount::branch {

class Simplex {
 public:
  Simplex() = default;

  Simplex(const Loads& loads, Allowance& allowance)
      : rows_(loads.rows()),
        columns_(loads.variables() + 1),
        stride_(padded(columns_)),
        basic_(rows_),
        nonbasic_(columns_) {
    entries_.reserve(rows_ * stride_);
    for (std::size_t row = 0; row < rows_; ++row) {
      allowance.spend(10 * columns_);
      entries_.resize(entries_.size() + stride_);
      const double scale = row_scale(loads, row);
      double room = loads.capacity()[row];
      for (Variable variable = 0; variable < loads.variables(); ++variable) {
        const double if_false = loads.cost(2 * variable + 1)[row];
        at(row, variable) = (loads.cost(2 * variable)[row] - if_false) * scale;
        room -= if_false;
      }
      basic_[row] = {slack_of(row), room * scale, false};
    }
    // The margin takes the place of row 0's slack in the basis, and stays there.
    for (Variable variable = 0; variable < loads.variables(); ++variable) {
      nonbasic_[variable] = 2 * variable;
    }
    nonbasic_[columns_ - 1] = slack_of(0);
    at(0, columns_ - 1) = 1;
    for (std::size_t row = 1; row < rows_; ++row) {
      for (std::size_t column = 0; column < columns_; ++column) at(row, column) -= at(0, column);
      basic_[row].value -= basic_[0].value;
      allowance.spend(columns_);
    }
    for (std::size_t column = 0; column < columns_; ++column) {
      // Moving each variable to the bound that favours the margin makes the tableau dual feasible.
      if (at(0, column) < 0) flip(column);
      allowance.spend(rows_);
    }
  }

  // The factor that scales the row's coefficients to Euclidean length 1.
  static double row_scale(const Loads& loads, std::size_t row) {
    double squares = 0;
    for (Variable variable = 0; variable < loads.variables(); ++variable) {
      squares += std::pow(loads.span(variable, row), 2);
    }
    return 1 / std::sqrt(squares);
  }

  // Copies only the columns that have not been dropped, so tableaux shrink with depth.
  void copy_from(const Simplex& other) {
    rows_ = other.rows_;
    columns_ = other.columns_;
    stride_ = padded(columns_);
    entries_.resize(rows_ * stride_);
    for (std::size_t row = 0; row < rows_; ++row) {
      std::copy_n(&other.entries_[row * other.stride_], stride_, &entries_[row * stride_]);
    }
    basic_ = other.basic_;
    nonbasic_.assign(other.nonbasic_.begin(), other.nonbasic_.begin() + columns_);
  }

  std::size_t size() const { return rows_ * columns_; }

  // Makes the literal true by holding its negation at 0. A nonbasic negation loses its column at
  // once. A basic one is pinned, and loses its column when it leaves the basis.
  void fix(Literal literal) {
    for (std::size_t row = 1; row < rows_; ++row) {
      if (basic_[row].name == literal) complement(row);
      if (basic_[row].name != negate(literal)) continue;
      basic_[row].pinned = true;
      return;
    }
    for (std::size_t column = 0; column < columns_; ++column) {
      if (nonbasic_[column] == literal) flip(column);
      if (nonbasic_[column] == negate(literal)) return drop(column);
    }
  }

  // Pivots until the tableau is optimal or the margin is negative. It also stops at the pivot
  // limit, or if no column can enter.
  void solve(Allowance& allowance) {
    const std::size_t most_pivots = kPivotsPerRow * rows_ + kExtraPivots;
    for (std::size_t pivots = 0; pivots < most_pivots && basic_[0].value > -kTolerance; ++pivots) {
      const std::size_t row = most_violated();
      if (row == 0 || !repair(row, allowance)) break;
      allowance.spend(size() / 4);
    }
  }

  // The dual value (price) of each scaled row: how much the margin gains per unit of its capacity.
  void read_prices(std::vector<double>& prices) const {
    prices.assign(rows_, 0);
    for (std::size_t column = 0; column < columns_; ++column) {
      const float price = entries_[column];
      if (is_slack(nonbasic_[column]) && price > 0 && price < kLargestPrice) {
        prices[nonbasic_[column] - kFirstSlack] = price;
      }
    }
  }

  // The literal whose value is furthest from 0 and 1, or `fallback` if all values are integral.
  Literal most_fractional(Literal fallback) const {
    double best = kTolerance;
    for (std::size_t row = 1; row < rows_; ++row) {
      const Basic& basic = basic_[row];
      const double distance = std::min(basic.value, 1 - basic.value);
      if (is_slack(basic.name) || basic.pinned || !(distance > best)) continue;
      best = distance;
      fallback = basic.name;
    }
    return fallback;
  }

 private:
  static constexpr std::uint32_t kFirstSlack = 1u << 31;
  // Violations below this count as 0. A smaller value spends pivots on rounding noise, and a larger
  // one stops short of the optimum, with weaker multipliers.
  static constexpr double kTolerance = 1e-5;
  // A pivot must exceed this in magnitude. A smaller value amplifies rounding errors, and a larger
  // one rules out useful columns.
  static constexpr float kSmallestPivot = 1e-5f;
  // These limit the pivots of one solve. More reach the optimum more often, but waste more time
  // when the method stalls or cycles.
  static constexpr std::size_t kPivotsPerRow = 4, kExtraPivots = 20;
  // Exact prices add up to 1, so one beyond this is a numerical failure and is ignored. A higher
  // limit lets such a price swamp the others, and one near 1 could drop valid prices.
  static constexpr double kLargestPrice = 1e6;
  // In the choice of the leaving row, a negative slack counts this many times as much as a
  // variable outside its bounds. A larger value mends rows first, and a smaller one bounds.
  static constexpr int kSlackViolationWeight = 4;

  // The basic variable of a tableau row. Its name is a literal or a row's slack variable. Raising
  // the nonbasic variable of column j by one lowers the value in row i by the entry (i, j). A
  // pinned literal has been fixed, and must become 0.
  struct Basic {
    std::uint32_t name;
    double value;
    bool pinned;
  };

  static std::uint32_t slack_of(std::size_t row) { return kFirstSlack + row; }
  static bool is_slack(std::uint32_t name) { return name >= kFirstSlack; }
  static std::size_t padded(std::size_t columns) { return (columns + 7) / 8 * 8; }
  float& at(std::size_t row, std::size_t column) { return entries_[row * stride_ + column]; }

  // Moves a nonbasic literal to 1, and replaces it by its negation, which is then 0.
  void flip(std::size_t column) {
    nonbasic_[column] = negate(nonbasic_[column]);
    for (std::size_t row = 0; row < rows_; ++row) {
      basic_[row].value -= at(row, column);
      at(row, column) = -at(row, column);
    }
  }

  void negate_row(std::size_t row, double offset) {
    basic_[row].value = offset - basic_[row].value;
    for (std::size_t column = 0; column < stride_; ++column) at(row, column) = -at(row, column);
  }

  // Replaces a basic literal by its negation.
  void complement(std::size_t row) {
    basic_[row].name = negate(basic_[row].name);
    negate_row(row, 1);
  }

  void drop(std::size_t column) {
    nonbasic_[column] = nonbasic_[--columns_];
    for (std::size_t row = 0; row < rows_; ++row)
      at(row, column) = std::exchange(at(row, columns_), 0);
    if (column == columns_) {
      for (std::size_t row = 0; row < rows_; ++row) at(row, column) = 0;
    }
  }

  // Chooses the leaving row: the one whose basic variable is furthest outside its bounds, or 0 if
  // there is none. A row above its upper bound is negated, so the chosen value is always negative.
  std::size_t most_violated() {
    std::size_t worst = 0;
    double most = kTolerance;
    for (std::size_t row = 1; row < rows_; ++row) {
      const Basic& basic = basic_[row];
      const double above = is_slack(basic.name) ? 0 : basic.value - !basic.pinned;
      const double violation =
          std::max(-basic.value * (is_slack(basic.name) ? kSlackViolationWeight : 1), above);
      if (!(violation > most)) continue;
      most = violation;
      worst = row;
    }
    if (worst != 0 && basic_[worst].value > 0) {
      basic_[worst].pinned ? negate_row(worst, 0) : complement(worst);
    }
    return worst;
  }

  // The bound-flipping ratio test, followed by the pivot. Columns are tried in order of their
  // ratios. A literal that cannot lift the row to 0 even at its upper bound is flipped instead of
  // entering the basis. Returns false if no column can enter.
  bool repair(std::size_t row, Allowance& allowance) {
    ratios_.resize(stride_);
    const float *prices = &at(0, 0), *entries = &at(row, 0);
    for (std::size_t j = 0; j < stride_; ++j) {
      const float ratio = std::abs(prices[j] / (entries[j] - 1e-20f));
      std::int32_t bits;  // Non-negative floats compare as their bit patterns do.
      std::memcpy(&bits, &ratio, sizeof bits);
      ratios_[j] = entries[j] < -kSmallestPivot ? bits : INT32_MAX;
    }
    while (true) {
      std::int32_t least = INT32_MAX;
      for (std::size_t j = 0; j < stride_; ++j) least = std::min(least, ratios_[j]);
      if (least == INT32_MAX) return false;
      const std::size_t column = std::find(ratios_.begin(), ratios_.end(), least) - ratios_.begin();
      if (column >= columns_) return false;
      if (is_slack(nonbasic_[column]) || basic_[row].value >= entries[column]) {
        pivot(row, column);
        return true;
      }
      flip(column);
      allowance.spend(rows_ + stride_ / 4);
      ratios_[column] = INT32_MAX;
    }
  }

  void pivot(std::size_t row, std::size_t column) {
    assert(row != 0 && column < columns_);  // The margin never leaves the basis.
    const float inverse = 1 / at(row, column);
    const double step = basic_[row].value * inverse;
    float* __restrict source = &at(row, 0);
    source[column] = 1;
    for (std::size_t j = 0; j < stride_; ++j) source[j] *= inverse;
    for (std::size_t other = 0; other < rows_; ++other) {
      if (other == row) continue;
      float* __restrict target = &at(other, 0);
      const float factor = target[column];
      for (std::size_t j = 0; j < stride_; ++j) target[j] -= factor * source[j];
      target[column] = -factor * inverse;
      basic_[other].value -= factor * step;
    }
    const Basic leaving = std::exchange(basic_[row], {nonbasic_[column], step, false});
    nonbasic_[column] = leaving.name;
    if (leaving.pinned) drop(column);
  }

  std::size_t rows_ = 0, columns_ = 0, stride_ = 0;
  std::vector<float> entries_;  // Row 0 is the margin's. Columns past `columns_` are zero.
  std::vector<Basic> basic_;
  std::vector<std::uint32_t> nonbasic_;
  std::vector<std::int32_t> ratios_;
};

}  // namespace pbcount::branch
