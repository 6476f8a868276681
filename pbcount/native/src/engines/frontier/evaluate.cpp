#include "engines/frontier/evaluate.hpp"

#include <numeric>

#include "containers/lines.hpp"

namespace pbcount::frontier {
namespace {

struct End {
  std::size_t layer;
  std::int64_t absorbed = 0;  // The most that the variables behind it can load the budget.
  Lines lines{};
  CellWidth width{};
  Buffer<std::int32_t> highs{};
};

// The weight of the pairs of paths whose loads add up to `capacity` or less.
Integer join(const Lines& top, const Lines& bottom, std::int64_t capacity, Allowance& allowance) {
  std::vector<Limb> partners(bottom.limbs() + 1), total(top.limbs() + partners.size() + 1);
  for (std::size_t state = 0; state < top.size(); ++state) {
    const Lines::Line &upper = top[state], &lower = bottom[state];
    if (upper.empty() || lower.empty()) continue;
    allowance.spend((upper.end - upper.first) * total.size());
    std::fill(partners.begin(), partners.end(), 0);
    std::int64_t next = lower.first;
    for (std::int64_t load = upper.end; load-- > upper.first;) {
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

// For each state, the most that its paths from one end may load the budget, if the rest of the way
// loads it least. That is negative if there is no way.
Buffer<std::int32_t> find_highs(const Diagram& diagram, std::int64_t capacity, bool from_top,
                                Allowance& allowance) {
  const std::size_t layers = diagram.order.size();
  Buffer<std::int32_t> highs;
  highs.assign(diagram.starts.back() + 1, -1);
  highs[from_top ? diagram.starts.back() : 0] = capacity;
  for (std::size_t step = 0; step < layers; ++step) {
    const std::size_t layer = from_top ? layers - 1 - step : step, start = diagram.starts[layer];
    for (std::size_t edge = 0; edge < 2 * diagram.width(layer); ++edge) {
      allowance.spend(4);
      const std::uint32_t child = diagram.children[2 * start + edge];
      if (child == Diagram::kFailed) continue;
      std::int32_t &above = highs[start + edge / 2],
                   &below = highs[diagram.starts[layer + 1] + child];
      std::int32_t& high = from_top ? above : below;
      high = std::max<std::int64_t>(high, (from_top ? below : above) - diagram.load(layer, edge));
    }
  }
  return highs;
}

// With no load on any edge, a state's polynomial is one number.
Integer count_paths(const Diagram& diagram, const Problem& problem, Allowance& allowance) {
  constexpr std::size_t kAhead = 32;
  Buffer<Limb> below, above;
  below.assign(1, 1);
  CellWidth width;
  for (std::size_t layer = diagram.order.size(); layer-- > 0;) {
    const std::size_t old_limbs = width.limbs(), edges = 2 * diagram.width(layer);
    const Integer* weights = &problem.weights[2 * diagram.order[layer]];
    width.absorb(weights[0] + weights[1],
                 [&] { return bound_cells(below.data(), old_limbs, below.size() / old_limbs); });
    const std::size_t limbs = width.limbs();
    allowance.require(diagram.bytes() + below.bytes() + 1.0 * edges / 2 * limbs * sizeof(Limb));
    above.assign(edges / 2 * limbs, 0);
    const std::uint32_t* children = &diagram.children[2 * diagram.starts[layer]];
    for (std::size_t edge = 0; edge < edges; ++edge) {
      allowance.spend(4 + limbs);
      if (edge + kAhead < edges && children[edge + kAhead] != Diagram::kFailed) {
        __builtin_prefetch(&below[children[edge + kAhead] * old_limbs]);
      }
      if (children[edge] == Diagram::kFailed) continue;
      add_weighted_cells(&above[edge / 2 * limbs], limbs, &below[children[edge] * old_limbs],
                         old_limbs, 1, weights[edge % 2]);
    }
    below.swap(above);
  }
  return Integer(below.data(), width.limbs());
}

}  // namespace

Integer evaluate(const Diagram& diagram, const Problem& problem, Allowance& allowance) {
  if (!diagram.has_model) return 0;
  const std::vector<Variable>& order = diagram.order;
  const std::int64_t total =
      std::accumulate(diagram.most_load.begin(), diagram.most_load.end(), std::int64_t{0});
  if (total == 0) return count_paths(diagram, problem, allowance);
  const std::int64_t capacity = std::min(diagram.capacity, total);
  const std::int64_t least = diagram.least_load;

  End top{0}, bottom{order.size()};
  const bool is_tight = 2 * capacity < total;
  if (is_tight) {
    allowance.require(2.0 * diagram.bytes());
    top.highs = find_highs(diagram, capacity, true, allowance);
    bottom.highs = find_highs(diagram, capacity, false, allowance);
  }
  Lines spare;
  while (top.layer < bottom.layer) {
    // The end whose polynomials are shorter moves on.
    const bool down =
        top.lines.words() / top.lines.size() <= bottom.lines.words() / bottom.lines.size();
    End& end = down ? top : bottom;
    const std::size_t layer = down ? top.layer++ : --bottom.layer;
    const Literal literal = 2 * order[layer];
    const Integer* weights = &problem.weights[literal];
    end.absorbed += diagram.most_load[layer];
    // Going down, a state may have any number of parents, so only the total bounds a cell.
    end.width.absorb(weights[0] + weights[1], [&] {
      return down ? end.lines.sum() : end.lines.bound() * Integer(capacity + 1);
    });
    const std::uint32_t* children = &diagram.children[2 * diagram.starts[layer]];
    const auto for_each_move = [&](const auto& visit) {
      for (std::size_t edge = 0; edge < 2 * diagram.width(layer); ++edge) {
        const std::size_t parent = edge / 2, child = children[edge];
        if (child == Diagram::kFailed) continue;
        visit(down ? parent : child, down ? child : parent, diagram.load(layer, edge),
              weights[edge % 2]);
      }
    };
    const std::int64_t low = (least ? least : capacity) - total + end.absorbed;
    const Window window{std::max<std::int64_t>(0, low), capacity, least > 0,
                        is_tight ? &end.highs[diagram.starts[end.layer]] : nullptr};
    spare.gather(end.lines, diagram.width(end.layer), end.width.limbs(), window, for_each_move,
                 diagram.bytes() + 2 * end.highs.bytes() + (down ? bottom : top).lines.bytes(),
                 allowance);
    std::swap(end.lines, spare);
  }
  const Integer within = join(top.lines, bottom.lines, capacity, allowance);
  return least ? within - join(top.lines, bottom.lines, least - 1, allowance) : within;
}

}  // namespace pbcount::frontier
