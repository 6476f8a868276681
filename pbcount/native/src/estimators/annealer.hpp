// Annealed importance sampling with resampling (Neal, 2001; Del Moral, Doucet and Jasra, 2006).
#pragma once

#include "base/allowance.hpp"
#include "estimators/particles.hpp"
#include "estimators/tally.hpp"

namespace pbcount::estimators {

// One draw cools all particles, from their weights alone down to the models. The schedule is fixed
// beforehand, so draws are independent and unbiased, however badly the particles mix.
class Annealer {
 public:
  Annealer(const Problem& problem, const std::vector<double>& logits, std::uint64_t seed);

  // A pilot run finds a schedule in which each step spreads the weights by about `pace`.
  void plan(double pace, Allowance& allowance);
  Tally draw(std::uint64_t steps, Allowance& allowance);  // At least once.

 private:
  void start();
  void cool(float from, float to, const Lanes<float>& energies, Allowance& allowance);
  void resample();

  std::mt19937_64 random_;
  Particles particles_;
  std::vector<float> schedule_;
  Lanes<double> weights_;  // Their mean is 1.
  double ln_scale_ = 0;
};

}  // namespace pbcount::estimators
