#include "engines/frontier/ordering.hpp"

#include <cmath>
#include <numeric>
#include <queue>
#include <random>

#include "base/threads.hpp"
#include "engines/frontier/hypergraph.hpp"

namespace pbcount::frontier {
namespace {

class Annealer {
 public:
  Annealer(const Hypergraph& network, std::uint64_t seed)
      : nets_(network.nets),
        nets_of_(network.nets_by_variable()),
        position_(network.variables),
        random_(seed) {
    for (const Net& net : nets_) pins_ += net.members.size();
  }

  // From a random variable, keeps taking the one that is most tied to those already taken.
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
          queue.emplace((pull[member] += net->bits) - 0.01 * order.size(), member);
        }
      }
    }
    return order;
  }

  VariableOrder run(std::vector<Variable> start, std::uint64_t steps, bool hot,
                    Allowance& allowance) {
    order_ = std::move(start);
    sharpness_ = 1;
    measure();
    VariableOrder best{order_, log2_cost()};
    if (order_.size() <= 2 || steps == 0) return best;
    const int stages = std::clamp<std::uint64_t>(steps / (4 * steps_to_measure()), 2, 24);
    for (int stage = 0; stage < stages; ++stage) {
      // At first narrow cuts count for more, which untangles the order. In the end the widest rule.
      const double progress = stage / (stages - 1.0);
      sharpness_ = hot ? 0.6 + 0.4 * progress : 1;
      temperature_ = (hot ? 10.0 : 1.0) / order_.size() * std::pow(0.005, progress);
      measure();
      for (std::uint64_t single = 0, block = 0; single + block < steps / stages;) {
        const bool by_block = block < 0.15 * single;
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

  // A net's bits at each cut that it spans, by that cut's cost, are divided among its members.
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
  static constexpr std::size_t kReach = 40;

  std::size_t steps_to_measure() const { return pins_ + 4 * nets_.size() + 8 * order_.size(); }
  double uniform() { return (random_() >> 11) * 0x1p-53; }
  std::size_t below(std::size_t limit) { return uniform() * limit; }
  double cost_of(float bits) const {
    return std::exp2(std::min(sharpness_ * (bits - widest_), 99.f));
  }
  double log2_cost() const { return widest_ + std::log2(cost_); }
  // A move is taken if it costs no more than this (slice sampling).
  double allowed_cost() { return cost_ * (1 - temperature_ * std::log(1 - uniform())); }

  // bits_[k] is for the cut before position k.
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

  // Moves a run of variables elsewhere, or reverses it, which single moves can hardly do.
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

  // Prices every place within reach for one variable, and picks among those that are cheap enough.
  std::size_t move_variable() {
    const std::size_t from = below(order_.size());
    const std::size_t begin = from - std::min(from, kReach);
    const std::size_t places = std::min(order_.size(), from + kReach + 1) - begin;
    const Variable variable = order_[from];
    // With the variable taken out, `gain[k]` is what cut begin + k gains if it goes on the left.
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
  std::size_t pins_ = 0;
  std::vector<Variable> order_, trial_order_;
  std::vector<std::uint32_t> position_;
  std::vector<float> bits_, trial_bits_;
  // The cost is the sum over the cuts of 2^(sharpness * (bits - widest)).
  float sharpness_ = 1, widest_ = 0;
  double cost_ = 0, temperature_ = 0;
  std::mt19937_64 random_;
};

// Orders a coarser network first, where one move takes a whole region along, and polishes that.
VariableOrder anneal_by_levels(const Hypergraph& network, std::vector<Variable> start,
                               std::uint64_t steps, std::mt19937_64& random, Allowance& allowance) {
  constexpr std::size_t kFewVariables = 30;
  constexpr double kLeastShrinking = 0.9, kOwnShare = 0.3;
  Annealer annealer(network, random());
  if (steps > 0 && network.variables > kFewVariables) {
    const auto [coarse, groups] = coarsen(network, start, random, allowance);
    if (coarse.variables <= kLeastShrinking * network.variables) {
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
  const Hypergraph network = network_of(problem);
  std::vector<VariableOrder> found(steps ? allowance.cores() : 1);
  share(found.size(), allowance, [&](std::size_t part, Allowance& own) {
    std::mt19937_64 random(seed * found.size() + part);
    found[part] = anneal_by_levels(network, start, steps, random, own);
  });
  if (steps > 0 && !start.empty()) {
    found.push_back(Annealer(network, 0).run(std::move(start), 0, false, allowance));
  }
  return *std::min_element(found.begin(), found.end(),
                           [](auto& a, auto& b) { return a.log2_states < b.log2_states; });
}

std::vector<double> shares_of_the_width(const Problem& problem, std::vector<Variable> order) {
  return Annealer(network_of(problem), 0).shares_of_the_width(std::move(order));
}

}  // namespace pbcount::frontier
