// Annealed importance sampling with resampling, which is a sequential Monte Carlo sampler (Neal,
// 2001; Del Moral, Doucet and Jasra, 2006).
//
// An assignment's energy measures how far it is from satisfying the rows, and is 0 for a model
// (particles.hpp). At the inverse temperature beta, the target distribution is proportional to the
// assignment's weight times e^(-beta * energy). At beta = 0 the variables are independent and easy
// to sample. As beta grows, the distribution concentrates on the models.
//
// One draw takes kLanes assignments, the particles, through a rising schedule of betas. Each step
// multiplies their importance weights by e^(-rise in beta * energy), resamples them if those
// weights have become uneven, and offers every variable a Metropolis flip. The draw is the final
// importance weight of the particles that are models, over kLanes. It estimates the models' share
// of the weight of all assignments. A pilot run fixes the schedule beforehand, so draws are
// independent and unbiased, however badly the particles mix.
#pragma once

#include "base/allowance.hpp"
#include "estimators/particles.hpp"
#include "estimators/tally.hpp"

namespace pbcount::estimators {

class Annealer {
 public:
  // `logits` has ln(weight if true / weight if false) for each variable.
  Annealer(const Problem& problem, const std::vector<double>& logits, std::uint64_t seed);

  // Fixes the schedule by a pilot run. Each step adds a standard deviation of at most about `pace`
  // to the ln importance weights, so a smaller pace gives a longer schedule.
  void plan(double pace, Allowance& allowance);
  // Draws at least once, and until `steps` steps of work are spent.
  Tally draw(std::uint64_t steps, Allowance& allowance);

 private:
  void start();
  void cool(float from, float to, const Lanes<float>& energies, Allowance& allowance);
  void resample();

  std::mt19937_64 random_;
  Particles particles_;
  // The betas after 0, in rising order.
  std::vector<float> schedule_;
  // A particle's importance weight is its entry here times e^ln_scale_. The entries' mean is 1.
  Lanes<double> weights_;
  double ln_scale_ = 0;
};

}  // namespace pbcount::estimators
