#include "engines/tables/dense.hpp"

#include <array>
#include <cmath>
#include <numeric>

#include "containers/lines.hpp"
#include "engines/tables/implied_row.hpp"

namespace pbcount::tables {
namespace {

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

// Steps through the loads of the outer rows in the order of the lines.
void advance(Point& point, const Box& box, const std::vector<std::size_t>& rows) {
  for (std::size_t i = rows.size(); i-- > 0;) {
    if (++point[i] <= box.high(rows[i])) return;
    point[i] = box.low(rows[i]);
  }
}

Point corner(const Box& box, const std::vector<std::size_t>& rows) {
  Point point;
  for (const std::size_t row : rows) point.push_back(box.low(row));
  return point;
}

struct Half {
  Box box;
  Lines lines;
  CellWidth width;
};

// For each line, the highest load that the implied row leaves room for.
void find_highs(const Box& box, const Plan& plan, const ImpliedRow& implied,
                Buffer<std::int32_t>& highs) {
  highs.resize(box.volume(plan.outer));
  Point point = corner(box, plan.outer);
  const std::int64_t price = implied.multiplier(plan.inner), high = box.high(plan.inner);
  for (std::size_t line = 0; line < highs.size(); ++line, advance(point, box, plan.outer)) {
    std::int64_t room = implied.room();
    for (std::size_t i = 0; i < point.size(); ++i)
      room -= implied.multiplier(plan.outer[i]) * point[i];
    highs[line] = room < 0 ? -1 : room >= price * high ? high : room / price;
  }
}

Half build_half(const Loads& loads, const Plan& plan, ImpliedRow implied,
                const std::vector<Variable>& variables, std::size_t other_bytes,
                Allowance& allowance) {
  Half half{Box(loads), {}, {}};
  Lines next;
  Buffer<std::int32_t> highs;
  // Unless loads are raised, a cell has only two addends, so the largest cell bounds the next ones.
  Box last(loads);
  for (const Variable variable : variables) last.absorb(variable);
  bool merges = false;
  for (std::size_t row = 0; row < loads.rows(); ++row) merges |= last.low(row) > 0;
  for (const Variable variable : variables) {
    const Box before = half.box;
    half.box.absorb(variable);
    const Box& box = half.box;
    half.width.absorb(loads.weight_sum(variable),
                      [&] { return merges ? half.lines.sum() : half.lines.bound(); });
    allowance.require(box.volume(plan.outer) * sizeof(Lines::Line));
    implied.absorb(variable);
    find_highs(box, plan, implied, highs);
    const auto for_each_move = [&](const auto& visit) {
      Point point = corner(before, plan.outer);
      for (std::size_t source = 0; source < half.lines.size();
           ++source, advance(point, before, plan.outer)) {
        if (half.lines[source].empty()) continue;
        for (const Literal literal : {2 * variable, 2 * variable + 1}) {
          const std::int64_t* cost = loads.cost(literal);
          std::size_t target = 0;
          bool fits = true;
          for (std::size_t i = 0; i < point.size(); ++i) {
            const std::size_t row = plan.outer[i];
            const std::int64_t load = point[i] + cost[row];
            fits &= load <= box.high(row);
            target = target * box.extent(row) + std::max<std::int64_t>(0, load - box.low(row));
          }
          if (fits) visit(source, target, cost[plan.inner], loads.weight(literal));
        }
      }
    };
    next.gather(half.lines, box.volume(plan.outer), half.width.limbs(),
                {box.low(plan.inner), box.high(plan.inner), false, highs.data()}, for_each_move,
                other_bytes + highs.bytes(), allowance);
    std::swap(half.lines, next);
  }
  return half;
}

// Sums of the right half over all loads up to a point. Only one slab of them is held: the one for
// the current load of the slowest row.
class PrefixSlab {
 public:
  PrefixSlab(const Half& right, const Plan& plan, std::size_t other_bytes, Allowance& allowance)
      : right_(right),
        plan_(plan),
        limbs_(std::max(right.lines.limbs(), right.lines.sum().size())),
        length_(right.box.extent(plan.inner)),
        lines_(right.lines.size() / (plan.outer.empty() ? 1 : right.box.extent(plan.outer[0]))) {
    allowance.require(other_bytes + 2.0 * lines_ * length_ * limbs_ * sizeof(Limb));
    density_.assign(lines_ * length_ * limbs_, 0);
    sums_.resize(density_.size());
  }

  std::size_t limbs() const { return limbs_; }
  std::size_t words() const { return sums_.size(); }
  const Limb* line(std::size_t index) const { return sums_.data() + index * length_ * limbs_; }

  void include_next_slab() {
    const std::int64_t low = right_.box.low(plan_.inner);
    for (std::size_t index = 0; index < lines_; ++index) {
      const Lines::Line& line = right_.lines[next_line_++];
      if (line.empty()) continue;
      add_cells(&density_[(index * length_ + line.first - low) * limbs_], limbs_,
                right_.lines.cells(line), right_.lines.limbs(), line.end - line.first);
    }
  }

  void accumulate() {
    std::copy_n(density_.data(), density_.size(), sums_.data());
    accumulate_along(1, length_);
    std::size_t stride = length_;
    for (std::size_t i = plan_.outer.size(); i-- > 1;) {
      accumulate_along(stride, right_.box.extent(plan_.outer[i]));
      stride *= right_.box.extent(plan_.outer[i]);
    }
  }

 private:
  void accumulate_along(std::size_t stride, std::size_t extent) {
    const std::size_t step = stride * limbs_;
    for (Limb* block = sums_.data(); block != sums_.data() + sums_.size(); block += step * extent) {
      for (Limb* at = block + step; at != block + step * extent; at += step) {
        add_cells(at, limbs_, at - step, limbs_, stride);
      }
    }
  }

  const Half& right_;
  const Plan& plan_;
  std::size_t limbs_, length_, lines_, next_line_ = 0;
  Buffer<Limb> density_, sums_;
};

// The left lines are taken from the heaviest down, so the room for the right half only grows.
Integer join(const Loads& loads, const Plan& plan, const Half& left, const Half& right,
             Allowance& allowance) {
  PrefixSlab slab(right, plan, left.lines.bytes() + right.lines.bytes(), allowance);
  // Where a left load leaves the right half, counted from the corner of its box.
  const auto room = [&](std::size_t row, std::int64_t load) {
    return std::min(loads.capacity()[row] - load, right.box.high(row)) - right.box.low(row);
  };
  std::vector<Limb> total(left.lines.limbs() + slab.limbs() + 1);
  std::int64_t slabs = 0;
  for (std::size_t index = left.lines.size(); index-- > 0;) {
    const Lines::Line& line = left.lines[index];
    if (line.empty()) continue;
    std::int64_t wanted_slabs = 1, partner = 0, stride = 1;
    bool fits = true;
    for (std::size_t i = plan.outer.size(), rest = index; i-- > 0;) {
      const std::size_t row = plan.outer[i];
      const std::int64_t place = room(row, left.box.low(row) + rest % left.box.extent(row));
      rest /= left.box.extent(row);
      fits &= place >= 0;
      if (i == 0) wanted_slabs = place + 1;
      if (i > 0) partner += place * stride;
      stride *= right.box.extent(row);
    }
    if (!fits) continue;
    if (slabs < wanted_slabs) {
      for (; slabs < wanted_slabs; ++slabs) slab.include_next_slab();
      slab.accumulate();
      allowance.spend(slab.words());
    }
    const Limb* cell = left.lines.cells(line);
    for (std::int64_t load = line.first; load < line.end; ++load, cell += left.lines.limbs()) {
      const std::int64_t place = room(plan.inner, load);
      if (place < 0) break;
      add_product(total.data(), total.size(), slab.line(partner) + place * slab.limbs(),
                  slab.limbs(), cell, left.lines.limbs());
    }
    allowance.spend((line.end - line.first) * total.size());
  }
  return Integer(total.data(), total.size());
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

Integer count_dense(const Loads& loads, Allowance allowance) {
  if (loads.is_overloaded()) return 0;
  if (!fits_lines(loads)) throw Declined("the rows do not fit a dense table");
  const Plan plan = make_plan(loads);
  const ImpliedRow implied(loads, find_prices(loads, allowance));
  const Half left = build_half(loads, plan, implied, plan.halves[0], 0, allowance);
  const Half right =
      build_half(loads, plan, implied, plan.halves[1], left.lines.bytes(), allowance);
  return run_vectorised(use_avx2(), [&] { return join(loads, plan, left, right, allowance); });
}

}  // namespace pbcount::tables
