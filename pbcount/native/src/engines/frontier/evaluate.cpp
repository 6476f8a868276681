// Path counting with plain numbers, and with polynomials that meet in the middle. See evaluate.hpp.
#include "engines/frontier/evaluate.hpp"

#include <cassert>
#include <numeric>

#include "engines/paths.hpp"
#include "engines/polynomial_pass.hpp"
#include "engines/sampling.hpp"

namespace pbcount::frontier {
namespace {

// Calls visit(line, load, partners) for each coefficient of `lines`, in the states from `begin` to
// `end`. `partners` is the sum of the coefficients of the same state in `others` whose load brings
// the total to between `least` and `capacity`. It is kept as a sliding window.
template <typename Visit>
void for_each_cell(const PolynomialTable& lines, const PolynomialTable& others, std::size_t begin,
                   std::size_t end, std::int64_t least, std::int64_t capacity, Allowance& allowance,
                   const Visit& visit) {
  const std::size_t limbs = others.limbs();
  std::vector<Limb> partners(limbs + 1);
  for (std::size_t state = begin; state < end; ++state) {
    const PolynomialTable::Line &line = lines[state], &other = others[state];
    if (line.empty() || other.empty()) continue;
    allowance.spend((line.end - line.first) * (lines.limbs() + limbs + 2));
    std::fill(partners.begin(), partners.end(), 0);
    const auto cell = [&](std::int64_t load) {
      return others.cells(other) + (load - other.first) * limbs;
    };
    std::int64_t first = other.first, next = other.first;
    for (std::int64_t load = line.end; load-- > line.first;) {
      for (; next < other.end && next <= capacity - load; ++next) {
        partners.back() += add_limbs(partners.data(), cell(next), limbs);
      }
      for (; first < next && first < least - load; ++first) {
        partners.back() -= subtract_limbs(partners.data(), cell(first), limbs);
      }
      visit(line, load, partners);
    }
  }
}

// For each state, the largest load that a path from one end may have on reaching it. That is the
// capacity minus the shortest path, by load, to the other end. It is negative if no path fits.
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
  // The prefetch distance in edges. Too short hides little latency, and too long wastes cache.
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
    above.resize(edges / 2 * limbs);
    const std::uint32_t* children = &diagram.children[2 * diagram.starts[layer]];
    share_range(edges / 2, 8 + 2 * limbs, allowance,
                [&](std::size_t begin, std::size_t end, Allowance& own) {
                  std::fill(&above[begin * limbs], above.data() + end * limbs, 0);
                  for (std::size_t edge = 2 * begin; edge < 2 * end; ++edge) {
                    own.spend(4 + limbs);
                    if (edge + kAhead < edges && children[edge + kAhead] != Diagram::kFailed) {
                      __builtin_prefetch(&below[children[edge + kAhead] * old_limbs]);
                    }
                    if (children[edge] == Diagram::kFailed) continue;
                    add_weighted_cells(&above[edge / 2 * limbs], limbs,
                                       &below[children[edge] * old_limbs], old_limbs, 1,
                                       weights[edge % 2]);
                  }
                });
    below.swap(above);
  }
  return Integer(below.data(), width.limbs());
}

// The count together with marginals or samples, for a diagram without loads.
Integer trace_paths(const Diagram& diagram, BackwardPass& backward, Allowance& allowance) {
  std::vector<Paths::Layer> layers;
  for (std::size_t layer = 0; layer < diagram.order.size(); ++layer) {
    layers.push_back({diagram.order[layer], &diagram.children[2 * diagram.starts[layer]],
                      diagram.width(layer + 1)});
  }
  Paths paths(std::move(layers), diagram.bytes(), backward, allowance);
  const Integer total = paths.ends().of(0);
  if (!backward.samples) {
    paths.add_marginals({});
  } else if (!total.is_zero()) {
    backward.leave_the_race(allowance);
    Walkers walkers(backward.samples);
    for (std::size_t sample = 0; sample < walkers.size(); ++sample) walkers[sample] = {0, 0, total};
    paths.walk_back(walkers);
  }
  return total;
}

// The `Steps` of a PolynomialPass that goes from the top of the diagram down, or from its bottom
// up. `total` is the sum of the layers' largest loads.
class HalfSteps {
 public:
  HalfSteps(const Diagram& diagram, bool down, std::int64_t total, Allowance& allowance)
      : diagram_(diagram), down_(down), capacity_(std::min(diagram.capacity, total)) {
    // A load below a step's low can no longer exceed the capacity or, if there is a least load, can
    // no longer reach that. See Window in polynomial_table.hpp.
    std::int64_t low = (diagram.least_load ? diagram.least_load : capacity_) - total;
    for (std::size_t step = 0; step < diagram.order.size(); ++step) {
      lows_.push_back(std::max<std::int64_t>(0, low += diagram.most_load[layer(step)]));
    }
    // A bound for each state costs a pass and memory, which only a tight budget repays. A higher
    // ratio would prune less often, and a lower one would pay for bounds that prune little.
    constexpr std::int64_t kTightRatio = 2;
    if (kTightRatio * capacity_ < total) {
      allowance.require(2.0 * diagram.bytes());
      highs_ = find_highs(diagram, capacity_, down, allowance);
    }
  }

  Variable variable(std::size_t step) const { return diagram_.order[layer(step)]; }
  std::size_t lines(std::size_t step) const { return diagram_.width(layer(step) + down_); }
  std::size_t bytes() const { return diagram_.bytes() + 2 * highs_.bytes(); }
  Window window(std::size_t step) const {
    return {lows_[step], capacity_, diagram_.least_load > 0};
  }
  Window limit(std::size_t step, Allowance&) const {
    Window limited = window(step);
    if (highs_.size()) limited.highs = &highs_[diagram_.starts[layer(step) + down_]];
    return limited;
  }
  // A state may have any number of parents, so going down, only the sum of all coefficients bounds
  // a new one. Going up, an edge adds at most one whole polynomial into a coefficient.
  Integer bound(const PolynomialTable& from) const {
    return down_ ? from.sum() : from.bound() * Integer(capacity_ + 1);
  }
  // Going down, each part has to scan all edges, so more parts would repeat work. Going up, smaller
  // parts balance the threads better.
  std::size_t parts_per_core() const { return down_ ? 1 : 4; }
  std::int64_t most_moves(std::size_t step) const { return down_ ? 1 : lines(step); }

  template <typename Visit>
  void for_each_move(std::size_t step, const PolynomialTable&, std::size_t begin, std::size_t end,
                     const Visit& visit) const {
    const std::size_t at = layer(step), edges = 2 * (down_ ? diagram_.width(at) : end);
    const std::uint32_t* children = &diagram_.children[2 * diagram_.starts[at]];
    const Literal positive = 2 * diagram_.order[at];
    for (std::size_t edge = down_ ? 0 : 2 * begin; edge < edges; ++edge) {
      const std::size_t parent = edge / 2, child = children[edge];
      if (child == Diagram::kFailed || (down_ && child - begin >= end - begin)) continue;
      visit(down_ ? parent : child, down_ ? child : parent, diagram_.load(at, edge),
            positive + edge % 2);
    }
  }

 private:
  std::size_t layer(std::size_t step) const {
    return down_ ? step : diagram_.order.size() - 1 - step;
  }

  const Diagram& diagram_;
  bool down_;
  std::int64_t capacity_;
  std::vector<std::int64_t> lows_;
  Buffer<std::int32_t> highs_;
};

// The constructor advances both halves until they reach the same layer. `count` or `trace` then
// joins them.
class MeetInTheMiddle {
 public:
  MeetInTheMiddle(const Diagram& diagram, const Problem& problem, std::int64_t total,
                  bool goes_back, Allowance& allowance)
      : allowance_(allowance),
        least_(diagram.least_load),
        capacity_(std::min(diagram.capacity, total)),
        top_(HalfSteps(diagram, true, total, allowance), problem, goes_back, allowance),
        bottom_(HalfSteps(diagram, false, total, allowance), problem, goes_back, allowance) {
    const auto steps_left = [&] { return diagram.order.size() - top_.step() - bottom_.step(); };
    while (steps_left() > 0) {
      if (allowance.cores() > 1 && steps_left() > 1 &&
          are_balanced(length(top_.lines()), length(bottom_.lines()))) {
        move_both(steps_left());
        continue;
      }
      // The end whose polynomials are shorter moves on.
      const bool down = length(top_.lines()) <= length(bottom_.lines());
      PolynomialPass<HalfSteps>&end = down ? top_ : bottom_, &other = down ? bottom_ : top_;
      end.history().take_spares(other.history());
      end.history().at(end.step() + 1, other.bytes());
    }
    assert(top_.step() + bottom_.step() == diagram.order.size());
    assert(top_.lines().size() == bottom_.lines().size());
  }

  Integer count() {
    const PolynomialTable& top = top_.lines();
    const auto starts = top.cut(parts_for(4 * top.words(), 4, allowance_));
    std::vector<Integer> totals(starts.size() - 1);
    share(totals.size(), allowance_, [&](std::size_t part, Allowance& own) {
      std::vector<Limb> total(top.limbs() + bottom_.lines().limbs() + 2);
      for_each_cell(
          top, bottom_.lines(), starts[part], starts[part + 1], least_, capacity_, own,
          [&](const PolynomialTable::Line& line, std::int64_t load, const auto& partners) {
            add_product(total.data(), total.size(), partners.data(), partners.size(),
                        top.cells(line) + (load - line.first) * top.limbs(), top.limbs());
          });
      totals[part] = Integer(total.data(), total.size());
    });
    return std::accumulate(totals.begin(), totals.end(), Integer());
  }

  // Returns the count, and finds the marginals or samples by a backward pass through each half.
  Integer trace(BackwardPass& backward) {
    top_.history().drop_spares();
    bottom_.history().drop_spares();
    PolynomialTable below = partners(top_.lines(), bottom_.lines(), 0);
    const Integer total = dot(top_.lines(), below, allowance_);
    if (total.is_zero()) return total;
    if (backward.samples) {
      Walkers upper = place_samples(top_.lines(), below, total, backward, allowance_);
      Walkers lower = place_partners(upper, below, backward.random);
      below = {};
      top_.walk_back(upper, bottom_.bytes(), backward);
      top_.history().drop_spares();
      bottom_.walk_back(lower, 0, backward);
    } else {
      PolynomialTable above = partners(bottom_.lines(), top_.lines(), below.bytes());
      top_.add_marginals(std::move(below), bottom_.bytes() + above.bytes(), backward);
      top_.history().drop_spares();
      bottom_.add_marginals(std::move(above), 0, backward);
    }
    return total;
  }

 private:
  // The average size of a state's polynomial, in words.
  static std::size_t length(const PolynomialTable& lines) { return lines.words() / lines.size(); }
  // Whether two lengths are within a fixed ratio. A larger ratio would keep two cores busy for
  // longer, but would let the more expensive half take more of the steps.
  static bool are_balanced(std::size_t a, std::size_t b) {
    constexpr std::size_t kRatioNumerator = 5, kRatioDenominator = 2;
    return kRatioDenominator * std::max(a, b) <= kRatioNumerator * std::min(a, b);
  }

  // Advances each half on its own thread, for up to `steps` steps in all, while they stay balanced.
  // The halves share no data, so this is the best use of two cores.
  void move_both(std::int64_t steps) {
    PolynomialPass<HalfSteps>* ends[] = {&top_, &bottom_};
    std::atomic<std::int64_t> left = steps;
    std::atomic<std::size_t> lengths[] = {length(top_.lines()), length(bottom_.lines())};
    std::atomic<std::size_t> bytes[] = {top_.bytes(), bottom_.bytes()};
    std::atomic<bool> is_uneven = false;
    share(2, allowance_, [&](std::size_t side, Allowance& own) {
      for (PolynomialPass<HalfSteps>& end = *ends[side]; !is_uneven && left-- > 0;) {
        end.reach(end.step() + 1, bytes[1 - side], own);
        bytes[side] = end.bytes();
        lengths[side] = length(end.lines());
        if (!are_balanced(lengths[0], lengths[1])) is_uneven = true;
      }
    });
  }

  // For each coefficient of `lines`, the weight of the paths in `others` that complete it to a
  // model.
  PolynomialTable partners(const PolynomialTable& lines, const PolynomialTable& others,
                           std::size_t other_bytes) {
    PolynomialTable result;
    const std::size_t limbs =
        std::max<std::size_t>(1, (others.bound() * Integer(capacity_ + 1)).size());
    other_bytes += top_.bytes() + bottom_.bytes() + top_.steps().bytes();
    result.shape_like(lines, limbs, other_bytes, allowance_);
    for_each_cell(lines, others, 0, lines.size(), least_, capacity_, allowance_,
                  [&](const PolynomialTable::Line& line, std::int64_t load, const auto& sum) {
                    std::copy_n(sum.data(), limbs,
                                result.cells(line) + (load - line.first) * limbs);
                  });
    return result;
  }

  // Each sample has a state and a load in the top half. This draws its load in the bottom half,
  // among those that fit, in proportion to their weights.
  Walkers place_partners(Walkers& upper, const PolynomialTable& below, Random& random) {
    const PolynomialTable& lines = bottom_.lines();
    Walkers lower(upper.size());
    for (std::size_t sample = 0; sample < upper.size(); ++sample) {
      const std::size_t state = upper[sample].state;
      const std::int64_t taken = upper[sample].load;
      const PolynomialTable::Line& line = lines[state];
      Integer rank = random.below(below.cell(below[state], taken));
      std::int64_t load = std::min<std::int64_t>(line.end, capacity_ - taken + 1);
      while (!rank.is_negative()) {
        allowance_.spend(20 + lines.limbs());
        assert(load > line.first);
        rank -= lines.cell(line, --load);
      }
      lower[sample] = {state, load, lines.cell(line, load)};
    }
    return lower;
  }

  Allowance& allowance_;
  std::int64_t least_, capacity_;
  PolynomialPass<HalfSteps> top_, bottom_;
};

}  // namespace

Integer evaluate(const Diagram& diagram, const Problem& problem, Allowance& allowance,
                 BackwardPass* backward) {
  if (!diagram.has_model) return 0;
  const std::int64_t total =
      std::accumulate(diagram.most_load.begin(), diagram.most_load.end(), std::int64_t{0});
  if (total == 0) {
    return backward ? trace_paths(diagram, *backward, allowance)
                    : count_paths(diagram, problem, allowance);
  }
  MeetInTheMiddle meeting(diagram, problem, total, backward, allowance);
  return backward ? meeting.trace(*backward) : meeting.count();
}

}  // namespace pbcount::frontier
