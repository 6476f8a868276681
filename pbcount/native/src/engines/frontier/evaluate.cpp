#include "engines/frontier/evaluate.hpp"

#include "containers/lines.hpp"

namespace pbcount::frontier {
namespace {

struct End {
  std::size_t layer;
  std::int64_t absorbed = 0;  // The most that the variables behind it can load the budget.
  Lines lines{};
  CellWidth width{};
};

Integer join(const Lines& top, const Lines& bottom, std::int64_t capacity, bool equality,
             Allowance& allowance) {
  std::vector<Limb> partners(bottom.limbs() + 1), total(top.limbs() + partners.size() + 1);
  for (std::size_t state = 0; state < top.size(); ++state) {
    const Lines::Line &upper = top[state], &lower = bottom[state];
    if (upper.empty() || lower.empty()) continue;
    allowance.spend((upper.end - upper.first) * total.size());
    std::fill(partners.begin(), partners.end(), 0);
    std::int64_t next = lower.first;
    for (std::int64_t load = upper.end; load-- > upper.first;) {
      if (equality) {
        std::fill(partners.begin(), partners.end(), 0);
        next = std::max(next, capacity - load);
      }
      for (; next < lower.end && next <= capacity - load; ++next) {
        const Limb* cell = bottom.cells(lower) + (next - lower.first) * bottom.limbs();
        partners.back() += add_limbs(partners.data(), cell, bottom.limbs());
      }
      add_product(total.data(), total.size(), partners.data(), partners.size(),
                  top.cells(upper) + (load - upper.first) * top.limbs(), top.limbs());
    }
  }
  return Integer(total.data(), total.size());
}

}  // namespace

Integer evaluate(const Diagram& diagram, const Problem& problem, const std::vector<Variable>& order,
                 const Row& budget, Allowance& allowance) {
  if (!diagram.has_model || budget.slack() < 0 || (budget.equality && budget.degree < 0)) return 0;
  const std::int64_t capacity = std::min(budget.slack(), budget.total);
  if (capacity >= INT32_MAX / 2) throw Declined("the budget is too large");
  std::vector<std::int64_t> cost(2 * order.size());
  for (const Term& term : budget.terms) cost[negate(term.literal)] = term.coefficient;

  End top{0}, bottom{order.size()};
  Lines spare;
  while (top.layer < bottom.layer) {
    // The end whose polynomials are shorter moves on.
    const bool down =
        top.lines.words() / top.lines.size() <= bottom.lines.words() / bottom.lines.size();
    End& end = down ? top : bottom;
    const std::size_t layer = down ? top.layer++ : --bottom.layer;
    const Literal literal = 2 * order[layer];
    const Integer* weights = &problem.weights[literal];
    end.absorbed += cost[literal] + cost[literal + 1];
    // Going down, a state may have any number of parents, so only the total bounds a cell.
    end.width.absorb(weights[0] + weights[1], [&] {
      return down ? end.lines.sum() : end.lines.bound() * Integer(capacity + 1);
    });
    const std::uint32_t* children = &diagram.children[2 * diagram.starts[layer]];
    const auto for_each_move = [&](const auto& visit) {
      for (std::size_t edge = 0; edge < 2 * diagram.width(layer); ++edge) {
        const std::size_t parent = edge / 2, child = children[edge];
        if (child == Diagram::kFailed) continue;
        visit(down ? parent : child, down ? child : parent, cost[literal + edge % 2],
              weights[edge % 2]);
      }
    };
    const Window window{std::max<std::int64_t>(0, capacity - budget.total + end.absorbed), capacity,
                        budget.equality};
    spare.gather(end.lines, diagram.width(end.layer), end.width.limbs(), window, for_each_move,
                 diagram.children.bytes() + (down ? bottom : top).lines.bytes(), allowance);
    std::swap(end.lines, spare);
  }
  return join(top.lines, bottom.lines, capacity, budget.equality, allowance);
}

}  // namespace pbcount::frontier
