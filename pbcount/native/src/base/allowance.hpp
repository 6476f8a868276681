// The memory that a call into an engine may use, and its line back to Python, which keeps the time.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <new>
#include <stdexcept>
#include <utility>

#include "base/deep_stack.hpp"

namespace pbcount {

// This engine does not take this problem. Running out of memory is std::bad_alloc.
struct Declined : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class Allowance {
 public:
  // `check` is called about once a millisecond, and throws to stop the engine.
  Allowance(std::size_t memory_bytes, std::function<void()> check, std::size_t cores = 1)
      : memory_bytes_(memory_bytes),
        check_(std::move(check)),
        cores_(cores),
        idle_cores_(cores > 1 ? std::make_shared<std::atomic<int>>(cores - 1) : nullptr) {}

  // The same memory and cores, for one thread's share of the work.
  Allowance with_check(std::function<void()> check) const {
    Allowance share = *this;
    share.check_ = std::move(check);
    share.steps_ = 0;
    return share;
  }

  std::size_t memory_bytes() const { return memory_bytes_; }
  std::size_t cores() const { return cores_; }
  std::atomic<int>& idle_cores() const { return *idle_cores_; }
  bool has_idle_core() const {
    return cores_ > 1 && idle_cores_->load(std::memory_order_relaxed) > 0;
  }

  // Accounts for about `steps` simple operations.
  void spend(std::size_t steps) {
    steps_ += steps;
    if (steps_ >= kStepsBetweenChecks) check();
  }

  void replace_check(std::function<void()> check) { check_ = std::move(check); }

  std::uint64_t unchecked_steps() const { return steps_; }
  std::uint64_t spent() const { return checked_steps_ + steps_; }

  void require(double bytes) const {
    if (bytes > static_cast<double>(memory_bytes_)) throw std::bad_alloc();
  }

  [[gnu::noinline]] void check() {
    checked_steps_ += std::exchange(steps_, 0);
    on_own_stack(check_);
  }

 private:
  static constexpr std::size_t kStepsBetweenChecks = 200'000;

  std::size_t memory_bytes_;
  std::function<void()> check_;
  std::size_t cores_;
  std::shared_ptr<std::atomic<int>> idle_cores_;
  std::uint64_t steps_ = 0, checked_steps_ = 0;
};

}  // namespace pbcount
