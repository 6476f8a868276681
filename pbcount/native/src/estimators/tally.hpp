// The sums from which estimators/intervals.py computes the mean and the variance of a batch of
// draws. They are kept as logarithms, since a draw may be too small for a double.
#pragma once

#include <algorithm>
#include <cstdint>

#include "numbers/logarithms.hpp"

namespace pbcount::estimators {

// A draw's expected value is the models' share of the weight of all assignments. That is the
// probability of a model, if each variable is drawn independently by its own weights.
struct Tally {
  std::uint64_t draws = 0, steps = 0;
  double ln_sum = kLnZero, ln_squares = kLnZero, ln_largest = kLnZero;
  // A draw whose satisfiability check gave up is tallied as 0. This is the sum that those draws
  // would have had as models.
  double ln_undecided = kLnZero;

  void add(double ln_draw) {
    ++draws;
    ln_sum = ln_add(ln_sum, ln_draw);
    ln_squares = ln_add(ln_squares, 2 * ln_draw);
    ln_largest = std::max(ln_largest, ln_draw);
  }
};

}  // namespace pbcount::estimators
