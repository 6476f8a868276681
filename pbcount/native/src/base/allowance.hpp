// The memory that a call into an engine may use, and its line back to Python, which keeps the time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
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
  Allowance(std::size_t memory_bytes, std::function<void()> check)
      : memory_bytes_(memory_bytes), check_(std::move(check)) {}

  std::size_t memory_bytes() const { return memory_bytes_; }

  // Accounts for about `steps` simple operations.
  void spend(std::size_t steps) {
    steps_ += steps;
    if (steps_ >= kStepsBetweenChecks) check();
  }

  void replace_check(std::function<void()> check) { check_ = std::move(check); }

  std::uint64_t spent() const { return checked_steps_ + steps_; }

  void require(double bytes) const {
    if (bytes > static_cast<double>(memory_bytes_)) throw std::bad_alloc();
  }

 private:
  static constexpr std::size_t kStepsBetweenChecks = 200'000;

  [[gnu::noinline]] void check() {
    checked_steps_ += std::exchange(steps_, 0);
    on_own_stack(check_);
  }

  std::size_t memory_bytes_;
  std::function<void()> check_;
  std::uint64_t steps_ = 0, checked_steps_ = 0;
};

}  // namespace pbcount
