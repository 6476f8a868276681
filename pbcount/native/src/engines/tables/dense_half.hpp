// One half of the dense meet in the middle (see dense.hpp): the knapsack dynamic programme over an
// array with one axis for each row's load, the sum of the coefficients of its false literals.
//
// The widest axis is that of the inner row. The array is stored as lines along it, one for each
// combination of loads of the other, outer rows. A line is thus a polynomial in the inner load, and
// stores only the range of loads that it can reach (polynomial_table.hpp). Absorbing a variable
// adds each line, shifted and weighted, to at most two lines of the next stage.
//
// Invariant: a stage holds only loads within its Box. A load above the box has failed, and is
// dropped. A load below it cannot fail whatever the other variables do, and is raised to the box's
// lower edge. For example, with capacity 10 and at most 3 still to come, all loads up to 7 share
// one cell. The implied row (implied_row.hpp) shortens the lines further.
#pragma once

#include <array>
#include <cassert>
#include <numeric>

#include "engines/polynomial_pass.hpp"
#include "engines/tables/implied_row.hpp"

namespace pbcount::tables {

using Point = std::vector<std::int64_t>;

// For estimates of cost: the share of a box that is taken to be reachable, as a factor for each
// outer row. The rows' loads are correlated, so many cells are never reached. A larger value turns
// down tables that would fit, and a smaller one starts tables that run out of memory.
constexpr double kFilledPerOuterRow = 0.55;

// For each row, the range of loads that must be told apart once some variables are absorbed.
class Box {
 public:
  explicit Box(const Loads& loads) : loads_(&loads), absorbed_(loads.rows()) {}

  void absorb(Variable variable) {
    for (std::size_t row = 0; row < absorbed_.size(); ++row) {
      absorbed_[row] += loads_->span(variable, row);
      assert(low(row) <= high(row));  // Because each row's total exceeds its capacity.
    }
  }
  std::int64_t low(std::size_t row) const {
    return std::max<std::int64_t>(0,
                                  loads_->capacity()[row] - loads_->total()[row] + absorbed_[row]);
  }
  std::int64_t high(std::size_t row) const {
    return std::min(loads_->capacity()[row], absorbed_[row]);
  }
  std::int64_t extent(std::size_t row) const { return high(row) - low(row) + 1; }
  template <typename Rows>
  double volume(const Rows& rows) const {
    double cells = 1;
    for (const std::size_t row : rows) cells *= extent(row);
    return cells;
  }

 private:
  const Loads* loads_;
  Point absorbed_;
};

struct DenseLayout {
  std::vector<std::size_t> outer;  // The rows whose loads index the lines, most significant first.
  std::size_t inner;               // The row whose load runs along a line.
  std::array<std::vector<Variable>, 2> halves;
};

// Deals the variables to the two halves in turn, lightest first, so that each table stays small for
// as long as it can. The row with the widest range of loads becomes the inner one.
inline DenseLayout make_layout(const Loads& loads) {
  DenseLayout layout;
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
    layout.halves[i % 2].push_back(order[i]);
    if (i % 2 == 0) half.absorb(order[i]);
  }
  layout.outer.resize(loads.rows());
  std::iota(layout.outer.begin(), layout.outer.end(), 0);
  std::sort(layout.outer.begin(), layout.outer.end(),
            [&](auto a, auto b) { return half.extent(a) < half.extent(b); });
  layout.inner = layout.outer.back();
  layout.outer.pop_back();
  return layout;
}

// A table needs an inner row, and a line stores its range of loads as 32-bit numbers.
inline bool fits_lines(const Loads& loads) {
  const auto& capacity = loads.capacity();
  return loads.rows() > 0 && *std::max_element(capacity.begin(), capacity.end()) < INT32_MAX / 2;
}

// Moves `point`, the loads of the outer rows, on to the next line, like an odometer.
inline void advance(Point& point, const Box& box, const std::vector<std::size_t>& rows) {
  for (std::size_t i = rows.size(); i-- > 0;) {
    if (++point[i] <= box.high(rows[i])) return;
    point[i] = box.low(rows[i]);
  }
}

// The loads of the outer rows in the line with this index.
inline Point point_of(std::size_t line, const Box& box, const std::vector<std::size_t>& rows) {
  Point point(rows.size());
  for (std::size_t i = rows.size(); i-- > 0; line /= box.extent(rows[i])) {
    point[i] = box.low(rows[i]) + line % box.extent(rows[i]);
  }
  return point;
}

// Describes the steps of one table to a PolynomialPass, whose header explains these methods.
class DenseSteps {
 public:
  DenseSteps(const Loads& loads, const DenseLayout& layout, ImpliedRow implied,
             const std::vector<Variable>& variables)
      : loads_(loads),
        layout_(layout),
        variables_(variables),
        implied_(implied),
        boxes_{Box(loads)} {
    for (const Variable variable : variables) {
      boxes_.push_back(boxes_.back());
      boxes_.back().absorb(variable);
      implied.absorb(variable);
      rooms_.push_back(implied.room());
    }
    for (std::size_t row = 0; row < loads.rows(); ++row) merges_ |= last_box().low(row) > 0;
  }

  const Box& last_box() const { return boxes_.back(); }
  Variable variable(std::size_t step) const { return variables_[step]; }
  std::size_t lines(std::size_t step) const { return boxes_[step + 1].volume(layout_.outer); }
  std::size_t bytes() const { return highs_.bytes(); }
  // More parts balance the cores better, but neighbouring parts scan some source lines twice.
  std::size_t parts_per_core() const { return 3; }
  std::int64_t most_moves(std::size_t) const { return 1; }
  // If no load is ever raised, a cell has at most one source for each literal, so the largest cell
  // bounds the next stage. Otherwise many cells may merge, and only their sum is a bound.
  Integer bound(const PolynomialTable& from) const { return merges_ ? from.sum() : from.bound(); }

  Window window(std::size_t step) const {
    return {boxes_[step + 1].low(layout_.inner), boxes_[step + 1].high(layout_.inner), false};
  }

  // Like `window`, but limits each line to the inner load for which the implied row still has room.
  Window limit(std::size_t step, Allowance& allowance) {
    const Box& box = boxes_[step + 1];
    allowance.require(box.volume(layout_.outer) * sizeof(PolynomialTable::Line));
    highs_.resize(lines(step));
    const std::int64_t price = implied_.multiplier(layout_.inner), high = box.high(layout_.inner);
    share_range(highs_.size(), 10, allowance, [&](std::size_t line, std::size_t end, Allowance&) {
      for (Point point = point_of(line, box, layout_.outer); line < end;
           ++line, advance(point, box, layout_.outer)) {
        std::int64_t room = rooms_[step];
        for (std::size_t i = 0; i < point.size(); ++i) {
          room -= implied_.multiplier(layout_.outer[i]) * point[i];
        }
        highs_[line] = room < 0 ? -1 : room >= price * high ? high : room / price;
      }
    });
    return {box.low(layout_.inner), high, false, highs_.data()};
  }

  template <typename Visit>
  void for_each_move(std::size_t step, const PolynomialTable& from, std::size_t begin,
                     std::size_t end, const Visit& visit) const {
    const Box &before = boxes_[step], &box = boxes_[step + 1];
    const auto [first, last] = sources(step, begin, end);
    Point point = point_of(first, before, layout_.outer);
    for (std::size_t source = first; source < last;
         ++source, advance(point, before, layout_.outer)) {
      if (from[source].empty()) continue;
      for (const Literal literal : {2 * variables_[step], 2 * variables_[step] + 1}) {
        const std::int64_t* cost = loads_.cost(literal);
        std::size_t target = 0;
        bool fits = true;
        for (std::size_t i = 0; i < point.size(); ++i) {
          const std::size_t row = layout_.outer[i];
          const std::int64_t load = point[i] + cost[row];
          fits &= load <= box.high(row);
          target = target * box.extent(row) + std::max<std::int64_t>(0, load - box.low(row));
        }
        if (fits && begin <= target && target < end)
          visit(source, target, cost[layout_.inner], literal);
      }
    }
  }

 private:
  // A range of lines that includes every source of the target lines from `begin` to `end`. It is
  // found from the load of the first outer row alone.
  std::pair<std::size_t, std::size_t> sources(std::size_t step, std::size_t begin,
                                              std::size_t end) const {
    if (layout_.outer.empty()) return {0, 1};
    const Box &before = boxes_[step], &box = boxes_[step + 1];
    const std::size_t row = layout_.outer[0],
                      slab = before.volume(layout_.outer) / before.extent(row);
    const std::int64_t least = point_of(begin, box, layout_.outer)[0],
                       most = point_of(end - 1, box, layout_.outer)[0];
    const auto place = [&](std::int64_t load) {
      return slab * std::clamp<std::int64_t>(load - before.low(row), 0, before.extent(row));
    };
    return {least == box.low(row) ? 0 : place(least - loads_.span(variables_[step], row)),
            place(most + 1)};
  }

  const Loads& loads_;
  const DenseLayout& layout_;
  const std::vector<Variable>& variables_;
  ImpliedRow implied_;
  std::vector<Box> boxes_;           // Before each step, and after the last.
  std::vector<std::int64_t> rooms_;  // Of the implied row, after each step.
  bool merges_ = false;              // Whether any step raises loads.
  Buffer<std::int32_t> highs_;
};

}  // namespace pbcount::tables
