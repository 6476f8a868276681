// Arithmetic on probabilities that are stored as natural logarithms, which avoids underflow, or as
// logits, ln(p / (1 - p)).
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace pbcount {

constexpr double kLnZero = -std::numeric_limits<double>::infinity();

// ln(exp(a) + exp(b)), also known as log-sum-exp.
inline double ln_add(double a, double b) {
  const auto [low, high] = std::minmax(a, b);
  return low == kLnZero ? high : high + std::log1p(std::exp(low - high));
}

inline double sigmoid(double logit) { return 1 / (1 + std::exp(-logit)); }
inline double ln_sigmoid(double logit) { return -ln_add(0, -logit); }

}  // namespace pbcount
