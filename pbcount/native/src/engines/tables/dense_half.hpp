// One of the two dense tables: its shape, and how it absorbs its variables.
#pragma once

#include <array>

#include "engines/line_sweep.hpp"
#include "engines/tables/implied_row.hpp"

namespace pbcount::tables {

using Point = std::vector<std::int64_t>;

// The loads that matter once some of the variables are absorbed, row by row.
class Box {
 public:
  explicit Box(const Loads& loads) : loads_(&loads), absorbed_(loads.rows()) {}

  void absorb(Variable variable) {
    for (std::size_t row = 0; row < absorbed_.size(); ++row) {
      absorbed_[row] += loads_->span(variable, row);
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

struct Plan {
  std::vector<std::size_t> outer;  // The rows whose loads number the lines, slowest first.
  std::size_t inner;               // The row whose load runs along a line.
  std::array<std::vector<Variable>, 2> halves;
};

// Steps through the loads of the outer rows in the order of the lines.
inline void advance(Point& point, const Box& box, const std::vector<std::size_t>& rows) {
  for (std::size_t i = rows.size(); i-- > 0;) {
    if (++point[i] <= box.high(rows[i])) return;
    point[i] = box.low(rows[i]);
  }
}

inline Point corner(const Box& box, const std::vector<std::size_t>& rows) {
  Point point;
  for (const std::size_t row : rows) point.push_back(box.low(row));
  return point;
}

// The steps of a LineSweep.
class DenseSteps {
 public:
  DenseSteps(const Loads& loads, const Plan& plan, ImpliedRow implied,
             const std::vector<Variable>& variables)
      : loads_(loads), plan_(plan), variables_(variables), implied_(implied), boxes_{Box(loads)} {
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
  std::size_t lines(std::size_t step) const { return boxes_[step + 1].volume(plan_.outer); }
  std::size_t bytes() const { return highs_.bytes(); }
  std::int64_t most_moves(std::size_t) const { return 1; }
  // Unless loads are raised, a cell has only two addends, so the largest cell bounds the next ones.
  Integer bound(const Lines& from) const { return merges_ ? from.sum() : from.bound(); }

  Window window(std::size_t step) const {
    return {boxes_[step + 1].low(plan_.inner), boxes_[step + 1].high(plan_.inner), false};
  }

  // Each line's high is the load that the implied row leaves room for.
  Window limit(std::size_t step, Allowance& allowance) {
    const Box& box = boxes_[step + 1];
    allowance.require(box.volume(plan_.outer) * sizeof(Lines::Line));
    highs_.resize(lines(step));
    Point point = corner(box, plan_.outer);
    const std::int64_t price = implied_.multiplier(plan_.inner), high = box.high(plan_.inner);
    for (std::size_t line = 0; line < highs_.size(); ++line, advance(point, box, plan_.outer)) {
      std::int64_t room = rooms_[step];
      for (std::size_t i = 0; i < point.size(); ++i) {
        room -= implied_.multiplier(plan_.outer[i]) * point[i];
      }
      highs_[line] = room < 0 ? -1 : room >= price * high ? high : room / price;
    }
    return {box.low(plan_.inner), high, false, highs_.data()};
  }

  template <typename Visit>
  void for_each_move(std::size_t step, const Lines& from, const Visit& visit) const {
    const Box &before = boxes_[step], &box = boxes_[step + 1];
    Point point = corner(before, plan_.outer);
    for (std::size_t source = 0; source < from.size();
         ++source, advance(point, before, plan_.outer)) {
      if (from[source].empty()) continue;
      for (const Literal literal : {2 * variables_[step], 2 * variables_[step] + 1}) {
        const std::int64_t* cost = loads_.cost(literal);
        std::size_t target = 0;
        bool fits = true;
        for (std::size_t i = 0; i < point.size(); ++i) {
          const std::size_t row = plan_.outer[i];
          const std::int64_t load = point[i] + cost[row];
          fits &= load <= box.high(row);
          target = target * box.extent(row) + std::max<std::int64_t>(0, load - box.low(row));
        }
        if (fits) visit(source, target, cost[plan_.inner], literal);
      }
    }
  }

 private:
  const Loads& loads_;
  const Plan& plan_;
  const std::vector<Variable>& variables_;
  ImpliedRow implied_;
  std::vector<Box> boxes_;           // Before each step, and after the last.
  std::vector<std::int64_t> rooms_;  // Of the implied row, after each step.
  bool merges_ = false;
  Buffer<std::int32_t> highs_;
};

}  // namespace pbcount::tables
