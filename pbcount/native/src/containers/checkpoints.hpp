// The stages of a forward computation, for a backward pass through them in bounded memory.
//
// Some stages are kept, and the others are recomputed from the nearest kept one before them, as in
// checkpointed reverse-mode differentiation (Griewank, 1992). That schedule assumes stages of equal
// size. Ours vary, so whenever memory is short, a greedy rule drops the checkpoint that is cheapest
// to lose. Dropped stages become spares, whose memory is reused for new ones.
//
// Invariant: the kept stages are in ascending order of step, from stage 0 to the current one.
#pragma once

#include <cassert>
#include <cmath>
#include <functional>
#include <vector>

namespace pbcount {

template <typename Stage>
class Checkpoints {
 public:
  // Computes stage `step + 1` from stage `step`. `other_bytes` is the memory in use apart from
  // those two. `to` may hold an old stage, which must be overwritten.
  using Advance =
      std::function<void(std::size_t step, const Stage& from, Stage& to, std::size_t other_bytes)>;

  // Stage 0 is a default Stage. If `memory_bytes` is 0, only that and the latest stage are kept.
  Checkpoints(Advance advance, std::size_t memory_bytes)
      : advance_(std::move(advance)), memory_bytes_(memory_bytes) {
    kept_.push_back({0, {}});
  }

  std::size_t step() const { return kept_.back().step; }
  const Stage& latest() const { return kept_.back().stage; }

  std::size_t bytes() const {
    std::size_t total = 0;
    for (const Kept& kept : kept_) total += kept.stage.bytes();
    for (const Stage& spare : spares_) total += spare.bytes();
    return total;
  }

  // Returns stage `wanted`, which is valid until the next call, and drops all later ones.
  // `other_bytes` is the memory in use elsewhere.
  const Stage& at(std::size_t wanted, std::size_t other_bytes) {
    while (step() > wanted) retire(kept_.size() - 1);
    while (step() < wanted) {
      Stage next;
      if (!spares_.empty()) next = std::move(spares_.back()), spares_.pop_back();
      advance_(step(), latest(), next, other_bytes + bytes() - latest().bytes());
      if (work_.size() == step() + 1) work_.push_back(work_.back() + next.bytes());
      kept_.push_back({step() + 1, std::move(next)});
      thin_out();
    }
    assert(kept_.front().step == 0 && step() == wanted);
    return latest();
  }

  void drop_spares() { spares_.clear(); }
  void take_spares(Checkpoints& other) {
    if (spares_.empty()) spares_.swap(other.spares_);
  }

 private:
  // Memory is also capped at the larger of kAmpleBytes and kAmpleStages times the latest stage.
  // Less would mean more recomputation. More gains little, since faulting in fresh pages costs
  // about as much as recomputing a stage.
  static constexpr std::size_t kAmpleBytes = 256 << 20, kAmpleStages = 10;
  // More checkpoints would save recomputation, but each step scans them all.
  static constexpr std::size_t kMostStages = 256;

  struct Kept {
    std::size_t step;
    Stage stage;
  };

  void retire(std::size_t place) {
    assert(place > 0 && place < kept_.size());
    spares_.push_back(std::move(kept_[place].stage));
    kept_.erase(kept_.begin() + place);
  }

  // Drops checkpoints until the rest fit, with room for the next stage. The last one dropped stays
  // as a spare, which provides that room.
  void thin_out() {
    const std::size_t size = latest().bytes();
    const std::size_t room = std::min(memory_bytes_, std::max(kAmpleBytes, kAmpleStages * size));
    while (spares_.size() > 1 && bytes() > room) spares_.erase(spares_.begin());
    while (kept_.size() > 2) {
      const bool fits = bytes() + size * spares_.empty() <= room && kept_.size() <= kMostStages;
      if (fits) break;
      spares_.clear();
      retire(least_missed());
    }
  }

  // The checkpoint whose loss leaves the smallest gap to recompute, per byte freed. A gap further
  // back counts for less, since more memory will be free when the backward pass reaches it.
  std::size_t least_missed() const {
    std::size_t best = 1;
    double least = HUGE_VAL;
    for (std::size_t place = 1; place + 1 < kept_.size(); ++place) {
      const double gap = work_[kept_[place + 1].step] - work_[kept_[place - 1].step];
      const double distance = work_[step()] - work_[kept_[place].step];
      const double loss = gap / (kept_[place].stage.bytes() + 1) / std::sqrt(distance + 1);
      if (loss < least) least = loss, best = place;
    }
    return best;
  }

  Advance advance_;
  std::size_t memory_bytes_;
  std::vector<Kept> kept_;
  std::vector<Stage> spares_;
  std::vector<double> work_{0};  // Prefix sums of the stages' bytes, as a measure of work.
};

}  // namespace pbcount
