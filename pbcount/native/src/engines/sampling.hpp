// Two ways to draw exact samples from the weights that a count has left behind.
#pragma once

#include "engines/backward_pass.hpp"

namespace pbcount {

// Deals the samples out to parts of the models, which come one by one, in proportion to weight.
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

  // Passes over a part if it gets no sample.
  bool skip(const Integer& weight) {
    Integer after = passed_ + weight;
    if (!ranks_.empty() && ranks_.back().first < after) return false;
    passed_ = std::move(after);
    return true;
  }

  template <typename Take>
  void deal(const Integer& weight, const Take& take) {
    passed_ += weight;
    for (; !ranks_.empty() && ranks_.back().first < passed_; ranks_.pop_back()) {
      take(ranks_.back().second);
    }
  }

 private:
  std::vector<std::pair<Integer, std::size_t>> ranks_;  // Descending.
  Integer passed_;
};

// Samples on their way back through a table's stages. Each is in one state of a stage, and takes
// one of the ways into it, in proportion to their weights.
class Walkers {
 public:
  struct Walker {
    std::size_t state;
    std::int64_t load;
    Integer weight;  // Of all ways into its place.
    Integer rank{};  // Among those that it has yet to be offered.
    bool has_moved = false;
  };

  explicit Walkers(std::size_t count) : walkers_(count) {}

  std::size_t size() const { return walkers_.size(); }
  Walker& operator[](std::size_t sample) { return walkers_[sample]; }

  // Before each step back from a stage with so many states.
  void line_up(std::size_t states, Random& random, Allowance& allowance) {
    is_occupied_.assign(states, false);
    by_state_.clear();
    for (Walker& walker : walkers_) {
      allowance.spend(100 + 4 * walker.weight.size());
      walker.rank = random.below(walker.weight);
      walker.has_moved = false;
      is_occupied_[walker.state] = true;
      by_state_.emplace_back(walker.state, by_state_.size());
    }
    std::sort(by_state_.begin(), by_state_.end());
  }

  template <typename Visit>
  void for_each_in(std::size_t state, const Visit& visit) {
    if (!is_occupied_[state]) return;
    auto at = std::lower_bound(by_state_.begin(), by_state_.end(), Entry{state, 0});
    for (; at != by_state_.end() && at->first == state; ++at) {
      if (!walkers_[at->second].has_moved) visit(at->second);
    }
  }

  // Offers the way from a place of this weight, by this literal. Returns whether it was taken.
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
