// The annealer's moves and cooling schedule, and the recursion over levels. See ordering.hpp.
#include "engines/frontier/ordering.hpp"

#include <cassert>
#include <cmath>
#include <numeric>
#include <queue>
#include <random>

#include "base/threads.hpp"
#include "engines/frontier/hypergraph.hpp"

namespace pbcount::frontier {
namespace {

// Anneals the order of one hypergraph. Between moves, `position_` is the inverse of `order_`, and
// `bits_` and `cost_` describe that order, up to rounding.
class Annealer {
 public:
  Annealer(const Hypergraph& hypergraph, std::uint64_t seed)
      : nets_(hypergraph.nets),
        nets_of_(hypergraph.nets_by_variable()),
        position_(hypergraph.variables),
        random_(seed) {
    for (const Net& net : nets_) pins_ += net.members.size();
  }

  // Starts from a random variable. Among the variables of the nets that are already open, it then
  // keeps taking the one that opens the fewest new bits, with a bias towards those that were
  // reached earlier.
  std::vector<Variable> greedy_order() {
    const std::size_t count = position_.size();
    std::vector<Variable> order;
    std::vector<double> pull(count);
    std::vector<bool> taken(count), opened(nets_.size());
    std::priority_queue<std::pair<double, Variable>> queue;
    for (Variable variable = 0; variable < count; ++variable) {
      for (const Net* net : nets_of_[variable]) pull[variable] -= net->bits;
      queue.emplace(uniform() - 1e9, variable);
    }
    while (order.size() < count) {
      const Variable variable = queue.top().second;
      queue.pop();
      if (taken[variable]) continue;
      taken[variable] = true;
      order.push_back(variable);
      for (const Net* net : nets_of_[variable]) {
        if (opened[net - nets_.data()]) continue;
        opened[net - nets_.data()] = true;
        for (const Variable member : net->members) {
          if (taken[member]) continue;
          queue.emplace((pull[member] += net->bits) - kAgeBias * order.size(), member);
        }
      }
    }
    return order;
  }

  // Returns the best order seen at the start or at the end of a stage. A `hot` run is for a rough
  // start, and any other only refines its start.
  VariableOrder run(std::vector<Variable> start, std::uint64_t steps, bool hot,
                    Allowance& allowance) {
    assert(start.size() == position_.size());
    order_ = std::move(start);
    sharpness_ = 1;
    measure();
    VariableOrder best{order_, log2_cost()};
    if (order_.size() <= 2 || steps == 0) return best;
    const int stages =
        std::clamp<std::uint64_t>(steps / (kMeasuresPerStage * steps_to_measure()), 2, kMostStages);
    for (int stage = 0; stage < stages; ++stage) {
      const double progress = stage / (stages - 1.0);
      // An early sharpness below 1 gives narrow cuts more weight, which untangles the order.
      sharpness_ = hot ? kFirstSharpness + (1 - kFirstSharpness) * progress : 1;
      temperature_ =
          (hot ? kHotTemperature : kWarmTemperature) / order_.size() * std::pow(kCooling, progress);
      measure();
      for (std::uint64_t single = 0, block = 0; single + block < steps / stages;) {
        const bool by_block = block < kBlockShare * single;
        const std::size_t work = by_block ? move_block() : move_variable();
        (by_block ? block : single) += work;
        allowance.spend(work);
      }
      sharpness_ = 1;
      measure();
      if (log2_cost() < best.log2_states) best = {order_, log2_cost()};
    }
    return best;
  }

  // Each net's bits are weighted by the share of the total cost that lies in the cuts that it
  // spans, and are then divided equally among its members.
  std::vector<double> shares_of_the_width(std::vector<Variable> order) {
    order_ = std::move(order);
    measure();
    std::vector<double> cost_before{0}, shares(order_.size());
    for (const float bits : bits_)
      cost_before.push_back(cost_before.back() + cost_of(bits) / cost_);
    for (const Net& net : nets_) {
      const auto by_position = [&](Variable a, Variable b) { return position_[a] < position_[b]; };
      const auto [first, last] =
          std::minmax_element(net.members.begin(), net.members.end(), by_position);
      const double cost = cost_before[position_[*last] + 1] - cost_before[position_[*first] + 1];
      for (const Variable member : net.members)
        shares[member] += net.bits * cost / net.members.size();
    }
    return shares;
  }

 private:
  // How far one variable may move. A longer reach finds more places, but each move costs more.
  static constexpr std::size_t kReach = 40;
  // In bits for each position. More makes the greedy order closer to breadth-first search, and less
  // lets it leave nets open for long.
  static constexpr double kAgeBias = 0.01;
  // A stage has one temperature, and should last as long as this many full evaluations. More stages
  // cool more smoothly, but each must evaluate the order twice.
  static constexpr int kMeasuresPerStage = 4, kMostStages = 24;
  // The first temperature, times the number of variables. A higher one escapes more local optima,
  // but destroys more of the starting order.
  static constexpr double kHotTemperature = 10.0, kWarmTemperature = 1.0;
  // The last temperature over the first. A lower ratio settles further, but explores for less long.
  static constexpr double kCooling = 0.005;
  // Where a hot run's sharpness starts, before it rises to 1. A lower value improves more of the
  // narrow cuts, but strays further from the true objective.
  static constexpr double kFirstSharpness = 0.6;
  // The work on block moves, relative to that on single moves. Block moves escape local optima, but
  // each needs a full evaluation.
  static constexpr double kBlockShare = 0.15;

  std::size_t steps_to_measure() const { return pins_ + 4 * nets_.size() + 8 * order_.size(); }
  double uniform() { return (random_() >> 11) * 0x1p-53; }
  std::size_t below(std::size_t limit) { return uniform() * limit; }
  double cost_of(float bits) const {
    return std::exp2(std::min(sharpness_ * (bits - widest_), 99.f));
  }
  double log2_cost() const { return widest_ + std::log2(cost_); }
  // Draws the highest cost that the next move may have. This is the Metropolis rule in threshold
  // form: a relative increase of d is allowed with probability exp(-d / temperature).
  double allowed_cost() { return cost_ * (1 - temperature_ * std::log(1 - uniform())); }

  // Sets bits[k] to the bits of the nets that span the cut before position k. It also sets
  // `position_` to match `order`.
  void measure_bits(const std::vector<Variable>& order, std::vector<float>& bits) {
    for (std::size_t at = 0; at < order.size(); ++at) position_[order[at]] = at;
    bits.assign(order.size() + 1, 0);
    for (const Net& net : nets_) {
      std::uint32_t first = UINT32_MAX, last = 0;
      for (const Variable member : net.members) {
        first = std::min(first, position_[member]);
        last = std::max(last, position_[member]);
      }
      bits[first + 1] += net.bits;
      bits[last + 1] -= net.bits;
    }
    double sum = 0;
    for (float& cut : bits) cut = sum += cut;
  }

  double total_cost(const std::vector<float>& bits) const {
    double cost = 0;
    for (const float cut : bits) cost += cost_of(cut);
    return cost;
  }

  void measure() {
    measure_bits(order_, bits_);
    widest_ = *std::max_element(bits_.begin(), bits_.end());
    cost_ = total_cost(bits_);
  }

  // Swaps two adjacent blocks and may reverse either, or just reverses one, which single moves can
  // hardly achieve. The lengths are log-uniform. Returns the work done.
  std::size_t move_block() {
    const std::size_t count = order_.size();
    const auto length = [&] {
      return 1 + static_cast<std::size_t>(std::pow(count / 2.0, uniform()));
    };
    const std::size_t left = length(), right = below(4) ? length() : 0;
    if (left + right > count) return 10;
    trial_order_ = order_;
    const auto first = trial_order_.begin() + below(count - left - right + 1);
    if (right == 0 || below(3) == 0) std::reverse(first, first + left);
    if (below(3) == 0) std::reverse(first + left, first + left + right);
    std::rotate(first, first + left, first + left + right);
    measure_bits(trial_order_, trial_bits_);
    if (const double cost = total_cost(trial_bits_); cost <= allowed_cost()) {
      order_.swap(trial_order_);
      bits_.swap(trial_bits_);
      cost_ = cost;
    } else {
      for (std::size_t at = 0; at < count; ++at) position_[order_[at]] = at;
    }
    return steps_to_measure();
  }

  // Computes the cost of every place within reach for one random variable, and picks uniformly
  // among those within the allowed cost, as in slice sampling. Returns the work done.
  std::size_t move_variable() {
    const std::size_t from = below(order_.size());
    const std::size_t begin = from - std::min(from, kReach);
    const std::size_t places = std::min(order_.size(), from + kReach + 1) - begin;
    const Variable variable = order_[from];
    // With the variable taken out, cut begin + k has `if_right[k]` bits if the variable goes to its
    // right, and `if_left[k]` if it goes to its left. `gain[k]` is the second minus the first.
    float gain[2 * kReach + 2] = {}, if_right[2 * kReach + 1], if_left[2 * kReach + 1];
    std::size_t work = 20 * places;
    const auto cut_after = [&](std::size_t at) {
      return std::clamp(at + (at < from), begin, begin + places) - begin;
    };
    for (const Net* net : nets_of_[variable]) {
      std::uint32_t first = UINT32_MAX, last = 0;
      for (const Variable member : net->members) {
        first = std::min(first, member == variable ? first : position_[member]);
        last = std::max(last, member == variable ? last : position_[member]);
      }
      work += 4 + net->members.size();
      gain[0] += net->bits;
      gain[cut_after(first)] -= net->bits;
      gain[cut_after(last)] -= net->bits;
    }
    // The cost with the variable at begin + k, minus the cost with it at `begin`.
    double change[2 * kReach + 1];
    for (std::size_t k = 0; k < places; ++k) {
      if (k > 0) gain[k] += gain[k - 1];
      if_right[k] = begin + k <= from ? bits_[begin + k] : bits_[begin + k + 1] - gain[k];
      if_left[k] = if_right[k] + gain[k];
      change[k] = k == 0 ? 0 : change[k - 1] + cost_of(if_right[k]) - cost_of(if_left[k - 1]);
    }
    const double current = change[from - begin], limit = current + allowed_cost() - cost_;
    std::size_t choices[2 * kReach + 1], choice_count = 0;
    for (std::size_t k = 0; k < places; ++k) {
      if (change[k] <= limit || begin + k == from) choices[choice_count++] = k;
    }
    assert(choice_count > 0);  // The variable may always stay where it is.
    const std::size_t chosen = choices[below(choice_count)], to = begin + chosen;
    cost_ = std::max(cost_ + change[chosen] - current, 1e-30);
    for (std::size_t at = from; at < to; ++at) {
      position_[order_[at] = order_[at + 1]] = at;
      bits_[at + 1] = if_right[at + 1 - begin];
    }
    for (std::size_t at = from; at > to; --at) {
      position_[order_[at] = order_[at - 1]] = at;
      bits_[at] = if_left[at - 1 - begin];
    }
    position_[order_[to] = variable] = to;
    return work;
  }

  const std::vector<Net>& nets_;
  std::vector<std::vector<const Net*>> nets_of_;
  std::size_t pins_ = 0;  // The total size of the nets.
  std::vector<Variable> order_, trial_order_;
  std::vector<std::uint32_t> position_;
  std::vector<float> bits_, trial_bits_;
  // The cost is the sum over the cuts of 2^(sharpness * (bits - widest)).
  float sharpness_ = 1, widest_ = 0;
  double cost_ = 0, temperature_ = 0;
  std::mt19937_64 random_;
};

// Orders a coarser hypergraph first, expands its groups, and refines the result.
VariableOrder anneal_by_levels(const Hypergraph& hypergraph, std::vector<Variable> start,
                               std::uint64_t steps, std::mt19937_64& random, Allowance& allowance) {
  // Coarsening stops at this size. A larger top level is harder to order, and a smaller one hides
  // more of the structure.
  constexpr std::size_t kFewVariables = 30;
  // It also stops if more than this share of the variables would remain. A higher value would spend
  // steps on nearly equal levels, and a lower one would give up on coarsening sooner.
  constexpr double kLeastShrinking = 0.9;
  // This level's share of the steps. More favours local detail, and less the overall layout.
  constexpr double kOwnShare = 0.3;
  Annealer annealer(hypergraph, random());
  if (steps > 0 && hypergraph.variables > kFewVariables) {
    const auto [coarse, groups] = coarsen(hypergraph, start, random, allowance);
    if (coarse.variables <= kLeastShrinking * hypergraph.variables) {
      std::vector<Variable> along(start.empty() ? 0 : coarse.variables), order;
      std::iota(along.begin(), along.end(), 0);
      const auto found =
          anneal_by_levels(coarse, std::move(along), steps * (1 - kOwnShare), random, allowance);
      for (const Variable group : found.order) {
        order.insert(order.end(), groups[group].begin(), groups[group].end());
      }
      return annealer.run(std::move(order), steps * kOwnShare, false, allowance);
    }
  }
  const bool hot = start.empty();
  return annealer.run(hot ? annealer.greedy_order() : std::move(start), steps, hot, allowance);
}

}  // namespace

VariableOrder find_order(const Problem& problem, std::vector<Variable> start, std::uint64_t seed,
                         std::uint64_t steps, Allowance allowance) {
  const Hypergraph hypergraph = hypergraph_of(problem);
  std::vector<VariableOrder> found(steps ? allowance.cores() : 1);
  share(found.size(), allowance, [&](std::size_t part, Allowance& own) {
    std::mt19937_64 random(seed * found.size() + part);
    found[part] = anneal_by_levels(hypergraph, start, steps, random, own);
  });
  if (steps > 0 && !start.empty()) {
    found.push_back(Annealer(hypergraph, 0).run(std::move(start), 0, false, allowance));
  }
  return *std::min_element(found.begin(), found.end(),
                           [](auto& a, auto& b) { return a.log2_states < b.log2_states; });
}

std::vector<double> shares_of_the_width(const Problem& problem, std::vector<Variable> order) {
  return Annealer(hypergraph_of(problem), 0).shares_of_the_width(std::move(order));
}

}  // namespace pbcount::frontier
