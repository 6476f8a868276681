// The stages of a computation, for a pass back through them in bounded memory.
//
// Some stages are kept, and the others are worked out again from the nearest one before them, as
// in checkpointed reverse differentiation (Griewank, 1992).
#pragma once

#include <cmath>
#include <functional>
#include <vector>

namespace pbcount {

template <typename Stage>
class Checkpoints {
 public:
  // Makes stage `step + 1` from stage `step`, beside so many bytes of other stages.
  using Advance =
      std::function<void(std::size_t step, const Stage& from, Stage& to, std::size_t other_bytes)>;

  // Stage 0 is a new Stage. With no memory to keep stages in, only the latest one is kept.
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

  // The stage lasts until the next call. `other_bytes` are in use elsewhere.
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
    return latest();
  }

  void drop_spares() { spares_.clear(); }
  void take_spares(Checkpoints& other) {
    if (spares_.empty()) spares_.swap(other.spares_);
  }

 private:
  // Fresh pages cost about as much as working a stage out, so more memory than this gains little.
  static constexpr std::size_t kAmpleBytes = 256 << 20, kAmpleStages = 10, kMostStages = 256;

  struct Kept {
    std::size_t step;
    Stage stage;
  };

  void retire(std::size_t place) {
    spares_.push_back(std::move(kept_[place].stage));
    kept_.erase(kept_.begin() + place);
  }

  // Room for the next stage is the spare that this leaves.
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

  // A gap costs the less the further back it is, since there will be more room by then.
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
  std::vector<double> work_{0};  // The bytes of all stages up to each one.
};

}  // namespace pbcount
