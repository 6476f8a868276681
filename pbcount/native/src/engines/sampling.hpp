// Two ways to draw exact, independent samples from the weights that a count has computed.
//
// Both use inverse transform sampling on integers. A sample draws a uniform rank below the total
// weight of its choices. The choices are then listed one by one, and it takes the first at which
// their running total exceeds the rank. For example, with weights 2 and 3, ranks 0 and 1 take the
// first choice, and ranks 2 to 4 the second. Nothing is rounded, and one listing serves all
// samples. No weight may be negative.
//
// SampleAllocator makes one such choice among disjoint parts of the models. Walkers makes one at
// each stage of a dynamic program, from the last stage to the first (stochastic traceback).
#pragma once

#include <cassert>

#include "engines/backward_pass.hpp"

namespace pbcount {

// Assigns each sample to one part of the models, in proportion to the parts' weights. The caller
// presents each part once, by a successful `skip` or by `deal`.
class SampleAllocator {
 public:
  // `total` is the weight of all parts.
  SampleAllocator(const Integer& total, BackwardPass& backward, Allowance& allowance) {
    if (total.is_zero()) return;
    allowance.require(backward.samples * (64.0 + total.heap_bytes()));
    backward.leave_the_race(allowance);
    for (std::size_t sample = 0; sample < backward.samples; ++sample) {
      allowance.spend(50 + 4 * total.size());
      ranks_.emplace_back(backward.random.below(total), sample);
    }
    std::sort(ranks_.begin(), ranks_.end(), [](auto& a, auto& b) { return b < a; });
  }

  // If no sample falls in the next part, passes over it and returns true. Otherwise nothing
  // changes, and the caller must present that part again, whole or in smaller parts.
  bool skip(const Integer& weight) {
    Integer after = passed_ + weight;
    if (!ranks_.empty() && ranks_.back().first < after) return false;
    passed_ = std::move(after);
    return true;
  }

  // Calls take(sample) for each sample that falls in the next part.
  template <typename Take>
  void deal(const Integer& weight, const Take& take) {
    passed_ += weight;
    for (; !ranks_.empty() && ranks_.back().first < passed_; ranks_.pop_back()) {
      take(ranks_.back().second);
    }
  }

 private:
  std::vector<std::pair<Integer, std::size_t>> ranks_;  // (rank, sample), descending.
  Integer passed_;                                      // The total weight of the parts so far.
};

// Samples on their way back through the stages of a dynamic program. Each is at one place of a
// stage: a state, and a load, which is the exponent if states hold polynomials. For each step back,
// the caller calls `line_up`, and then offers each walker the edges into its place until it takes
// one. Invariant: a walker's weight is the total weight of those edges, so it always takes one.
class Walkers {
 public:
  struct Walker {
    std::size_t state;
    std::int64_t load;
    Integer weight;  // The total weight of the paths into its place.
    Integer rank{};  // Its random rank, minus the weight of the edges offered so far.
    bool has_moved = false;
  };

  explicit Walkers(std::size_t count) : walkers_(count) {}

  std::size_t size() const { return walkers_.size(); }
  Walker& operator[](std::size_t sample) { return walkers_[sample]; }

  // Starts a step back from a stage of `states` states: draws new ranks, and indexes the walkers by
  // state.
  void line_up(std::size_t states, Random& random, Allowance& allowance) {
    is_occupied_.assign(states, false);
    by_state_.clear();
    for (Walker& walker : walkers_) {
      allowance.spend(100 + 4 * walker.weight.size());
      walker.rank = random.below(walker.weight);
      walker.has_moved = false;
      assert(walker.state < states);
      is_occupied_[walker.state] = true;
      by_state_.emplace_back(walker.state, by_state_.size());
    }
    std::sort(by_state_.begin(), by_state_.end());
  }

  // Calls visit(sample) for each walker in `state` that has not yet moved in this step.
  template <typename Visit>
  void for_each_in(std::size_t state, const Visit& visit) {
    if (!is_occupied_[state]) return;
    auto at = std::lower_bound(by_state_.begin(), by_state_.end(), Entry{state, 0});
    for (; at != by_state_.end() && at->first == state; ++at) {
      if (!walkers_[at->second].has_moved) visit(at->second);
    }
  }

  // Offers the edge with `literal` from the earlier place (`state`, `load`), whose paths weigh
  // `weight`. Returns whether the walker took it, in which case the literal is recorded.
  bool offer(std::size_t sample, std::size_t state, std::int64_t load, Integer weight,
             Literal literal, BackwardPass& backward) {
    Walker& walker = walkers_[sample];
    const Integer& factor = backward.problem.weights[literal];
    walker.rank -= factor.is_one() ? weight : weight * factor;
    if (!walker.rank.is_negative()) return false;
    walker = {state, load, std::move(weight), 0, true};
    backward.draw(literal, sample);
    return true;
  }

 private:
  using Entry = std::pair<std::size_t, std::size_t>;

  std::vector<Walker> walkers_;
  std::vector<bool> is_occupied_;
  std::vector<Entry> by_state_;
};

}  // namespace pbcount
