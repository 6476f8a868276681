// Sums over draws that are known by their logarithms.
#pragma once

#include <algorithm>
#include <cstdint>

#include "numbers/logarithms.hpp"

namespace pbcount::estimators {

// The mean of a draw is the probability of a model, if each variable follows its own weights.
struct Tally {
  std::uint64_t draws = 0, steps = 0;
  double ln_sum = kLnZero, ln_squares = kLnZero, ln_largest = kLnZero;
  double ln_undecided = kLnZero;  // The sum of the draws that may or may not have been 0.

  void add(double ln_draw) {
    ++draws;
    ln_sum = ln_add(ln_sum, ln_draw);
    ln_squares = ln_add(ln_squares, 2 * ln_draw);
    ln_largest = std::max(ln_largest, ln_draw);
  }
};

}  // namespace pbcount::estimators
