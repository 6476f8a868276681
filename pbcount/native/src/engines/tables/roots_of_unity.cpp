// Evaluates the generating function of one row at roots of unity. See roots_of_unity.hpp.
#include "engines/tables/roots_of_unity.hpp"

#include <cassert>
#include <cmath>
#include <optional>

#include "engines/tables/dense_half.hpp"
#include "numbers/residues.hpp"

namespace pbcount::tables {
namespace {

using Lanes = std::array<std::uint64_t, Residues::kLanes>;

// For the estimate: the fixed costs of a variable and of a line, in cells. Larger values make small
// tables and short lines look dearer.
constexpr double kCellsPerVariable = 500, kCellsPerLine = 4;

// Residues do not grow as exact counts do, so there is no gain in two halves, and one table takes
// all variables. It is largest in the middle of the order. The light variables go at both ends, so
// that it grows late and shrinks early.
std::vector<Variable> light_at_the_ends(const DenseLayout& layout) {
  std::vector<Variable> order = layout.halves[0];
  order.insert(order.end(), layout.halves[1].rbegin(), layout.halves[1].rend());
  return order;
}

class Evaluator {
 public:
  Evaluator(const Loads& loads, const Points& points, Allowance& allowance)
      : loads_(loads), points_(points), modulus_{points.prime}, allowance_(allowance) {
    if (loads.rows() == 0) return;
    if (!fits_lines(loads)) throw Declined("the rows do not fit a dense table");
    layout_ = make_layout(loads);
    order_ = light_at_the_ends(layout_);
    steps_.emplace(loads, layout_, ImpliedRow(loads, find_prices(loads, allowance)), order_);
  }

  // P(z) for each of these values of z. With no other row, P is a product over the variables.
  Lanes values(const Lanes& at) {
    Lanes result;
    result.fill(1);
    if (steps_) return by_table(at);
    for (Variable variable = 0; variable < loads_.variables(); ++variable) {
      allowance_.spend(1000);
      for (std::size_t lane = 0; lane < at.size(); ++lane) {
        result[lane] = modulus_.times(
            result[lane], weight(2 * variable, at[lane]) + weight(2 * variable + 1, at[lane]));
      }
    }
    return result;
  }

 private:
  std::uint64_t weight(Literal literal, std::uint64_t z) const {
    return modulus_.times(modulus_.of(loads_.weight(literal)),
                          modulus_.power(z, points_.loads[literal]));
  }

  Lanes by_table(const Lanes& at) {
    table_.shape_like(PolynomialTable(), Residues::kLimbs, 0, allowance_);
    std::fill_n(reinterpret_cast<Residues::Lane*>(table_.cells(table_[0])), at.size(), 1);
    for (std::size_t step = 0; step < order_.size(); ++step) {
      Residues weights[] = {Residues(points_.prime), Residues(points_.prime)};
      for (std::size_t i = 0; i < 2 * at.size(); ++i) {
        weights[i % 2].set(i / 2, weight(2 * order_[step] + i % 2, at[i / 2]));
      }
      const auto for_each_move = [&](std::size_t begin, std::size_t end, const auto& visit) {
        steps_->for_each_move(step, table_, begin, end,
                              [&](auto source, auto target, auto shift, Literal literal) {
                                visit(source, target, shift, weights[literal & 1]);
                              });
      };
      const Window window = steps_->limit(step, allowance_);
      next_.gather(table_, steps_->lines(step), Residues::kLimbs, window, for_each_move,
                   steps_->bytes(), allowance_);
      std::swap(table_, next_);
    }
    // After the last variable no load can fail any more, so all have been raised into one cell.
    assert(table_.size() == 1);
    Lanes result{};
    if (!table_[0].empty()) {
      std::copy_n(reinterpret_cast<const Residues::Lane*>(table_.cells(table_[0])), at.size(),
                  result.begin());
    }
    return result;
  }

  const Loads& loads_;
  const Points& points_;
  Modulus modulus_;
  Allowance& allowance_;
  DenseLayout layout_;
  std::vector<Variable> order_;
  std::optional<DenseSteps> steps_;
  PolynomialTable table_, next_;
};

// The factor of P(z) in the inverse transform: the geometric sum of z^-j over the allowed loads j,
// divided by the order.
std::uint64_t kernel(const Points& points, std::uint64_t z) {
  const Modulus modulus{points.prime};
  const std::int64_t order = points.order;
  const auto power = [&](std::int64_t j) { return modulus.power(z, (-j % order + order) % order); };
  std::uint64_t sum = points.most - points.least + 1;
  if (z != 1) {
    const std::uint64_t ends = power(points.most + 1) + points.prime - power(points.least);
    sum = modulus.times(ends, modulus.inverse(power(1) + points.prime - 1));
  }
  return modulus.times(sum, modulus.inverse(order));
}

}  // namespace

std::uint64_t sum_at_points(const Loads& others, const Points& points, Allowance& allowance) {
  if (others.is_overloaded()) return 0;
  const Modulus modulus{points.prime};
  Evaluator evaluator(others, points, allowance);
  std::uint64_t total = 0;
  for (std::uint64_t done = 0; done < points.count; done += Residues::kLanes) {
    Lanes at;
    for (std::size_t lane = 0; lane < at.size(); ++lane)
      at[lane] = modulus.power(points.root, points.first + done + lane);
    const Lanes values = evaluator.values(at);
    for (std::size_t lane = 0; lane < at.size() && done + lane < points.count; ++lane) {
      total = (total + modulus.times(values[lane], kernel(points, at[lane]))) % points.prime;
    }
    allowance.spend(20'000);
  }
  return total;
}

std::pair<double, double> estimate_points(const Loads& others) {
  if (others.rows() == 0 || others.is_overloaded())
    return {kCellsPerVariable * others.variables(), 1};
  if (!fits_lines(others)) return {HUGE_VAL, HUGE_VAL};
  const DenseLayout layout = make_layout(others);
  Box box(others);
  double all = 0, most = 0;
  for (const Variable variable : light_at_the_ends(layout)) {
    box.absorb(variable);
    const double cells = box.volume(layout.outer) *
                         (kCellsPerLine + std::pow(kFilledPerOuterRow, layout.outer.size()) *
                                              box.extent(layout.inner));
    all += kCellsPerVariable + cells;
    most = std::max(most, cells);
  }
  return {all, most};
}

}  // namespace pbcount::tables
