// One of the two dense tables: its shape, and how it absorbs its variables.
#pragma once

#include <array>
#include <numeric>

#include "engines/polynomial_pass.hpp"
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

struct DenseLayout {
  std::vector<std::size_t> outer;  // The rows whose loads number the lines, slowest first.
  std::size_t inner;               // The row whose load runs along a line.
  std::array<std::vector<Variable>, 2> halves;
};

// Light variables go first, so that each table stays small for as long as it can.
inline DenseLayout make_plan(const Loads& loads) {
  DenseLayout plan;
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

inline bool fits_lines(const Loads& loads) {
  const auto& capacity = loads.capacity();
  return loads.rows() > 0 && *std::max_element(capacity.begin(), capacity.end()) < INT32_MAX / 2;
}

// Steps through the loads of the outer rows in the order of the lines.
inline void advance(Point& point, const Box& box, const std::vector<std::size_t>& rows) {
  for (std::size_t i = rows.size(); i-- > 0;) {
    if (++point[i] <= box.high(rows[i])) return;
    point[i] = box.low(rows[i]);
  }
}

inline Point point_of(std::size_t line, const Box& box, const std::vector<std::size_t>& rows) {
  Point point(rows.size());
  for (std::size_t i = rows.size(); i-- > 0; line /= box.extent(rows[i])) {
    point[i] = box.low(rows[i]) + line % box.extent(rows[i]);
  }
  return point;
}

// The steps of a PolynomialPass.
class DenseSteps {
 public:
  DenseSteps(const Loads& loads, const DenseLayout& plan, ImpliedRow implied,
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
  std::size_t parts_per_core() const { return 3; }
  std::int64_t most_moves(std::size_t) const { return 1; }
  // Unless loads are raised, a cell has only two addends, so the largest cell bounds the next ones.
  Integer bound(const PolynomialTable& from) const { return merges_ ? from.sum() : from.bound(); }

  Window window(std::size_t step) const {
    return {boxes_[step + 1].low(plan_.inner), boxes_[step + 1].high(plan_.inner), false};
  }

  // Each line's high is the load that the implied row leaves room for.
  Window limit(std::size_t step, Allowance& allowance) {
    const Box& box = boxes_[step + 1];
    allowance.require(box.volume(plan_.outer) * sizeof(PolynomialTable::Line));
    highs_.resize(lines(step));
    const std::int64_t price = implied_.multiplier(plan_.inner), high = box.high(plan_.inner);
    share_range(highs_.size(), 10, allowance, [&](std::size_t line, std::size_t end, Allowance&) {
      for (Point point = point_of(line, box, plan_.outer); line < end;
           ++line, advance(point, box, plan_.outer)) {
        std::int64_t room = rooms_[step];
        for (std::size_t i = 0; i < point.size(); ++i) {
          room -= implied_.multiplier(plan_.outer[i]) * point[i];
        }
        highs_[line] = room < 0 ? -1 : room >= price * high ? high : room / price;
      }
    });
    return {box.low(plan_.inner), high, false, highs_.data()};
  }

  template <typename Visit>
  void for_each_move(std::size_t step, const PolynomialTable& from, std::size_t begin,
                     std::size_t end, const Visit& visit) const {
    const Box &before = boxes_[step], &box = boxes_[step + 1];
    const auto [first, last] = sources(step, begin, end);
    Point point = point_of(first, before, plan_.outer);
    for (std::size_t source = first; source < last; ++source, advance(point, before, plan_.outer)) {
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
        if (fits && begin <= target && target < end)
          visit(source, target, cost[plan_.inner], literal);
      }
    }
  }

 private:
  // The lines that may lead to those from `begin` to `end`, by the load of the slowest row.
  std::pair<std::size_t, std::size_t> sources(std::size_t step, std::size_t begin,
                                              std::size_t end) const {
    if (plan_.outer.empty()) return {0, 1};
    const Box &before = boxes_[step], &box = boxes_[step + 1];
    const std::size_t row = plan_.outer[0], slab = before.volume(plan_.outer) / before.extent(row);
    const std::int64_t least = point_of(begin, box, plan_.outer)[0],
                       most = point_of(end - 1, box, plan_.outer)[0];
    const auto place = [&](std::int64_t load) {
      return slab * std::clamp<std::int64_t>(load - before.low(row), 0, before.extent(row));
    };
    return {least == box.low(row) ? 0 : place(least - loads_.span(variables_[step], row)),
            place(most + 1)};
  }

  const Loads& loads_;
  const DenseLayout& plan_;
  const std::vector<Variable>& variables_;
  ImpliedRow implied_;
  std::vector<Box> boxes_;           // Before each step, and after the last.
  std::vector<std::int64_t> rooms_;  // Of the implied row, after each step.
  bool merges_ = false;
  Buffer<std::int32_t> highs_;
};

}  // namespace pbcount::tables
