// The pilot run, the cooling step and the resampling of annealed importance sampling. See
// annealer.hpp.
#include "estimators/annealer.hpp"

#include <cassert>
#include <numeric>

namespace pbcount::estimators {
namespace {

// The particles are resampled when their effective sample size falls below this. A higher threshold
// loses diversity by resampling often, and a lower one wastes moves on particles of little weight.
constexpr double kFewestEffective = 0.6 * kLanes;
// The schedule ends once this share of the particles are models. More would lengthen every draw,
// and less would discard more particles at its end.
constexpr double kEnoughModels = 0.8;
// The schedule ends at this beta in any case. It must be large enough to penalise a row that fails
// by a tiny part of its coefficients. Larger values only prolong a pilot run that finds no model.
constexpr float kColdest = 1e7;
// If all particles have the same energy, and both beta and beta * energy exceed this, they are
// taken to be stuck, and the schedule ends. Less gives up too early, and more adds useless steps.
constexpr double kFrozen = 40;
// An importance weight below this forces resampling, well before it could underflow to 0.
constexpr double kLeastWeight = 1e-30;
// Times the pace, this is the share of its running averages that the pilot run forgets in a step.
// More makes the schedule noisy, and less makes it lag behind the temperature.
constexpr double kForgettingPerPace = 3;

}  // namespace

Annealer::Annealer(const Problem& problem, const std::vector<double>& logits, std::uint64_t seed)
    : random_(seed), particles_(problem, logits, random_) {}

void Annealer::start() {
  particles_.scatter();
  weights_.fill(1);
  ln_scale_ = 0;
}

// One step of the schedule, from the beta `from` to the beta `to`: reweight, resample if need be,
// and move.
void Annealer::cool(float from, float to, const Lanes<float>& energies, Allowance& allowance) {
  assert(to > from);
  const double step = double{to} - from,
               least = *std::min_element(energies.begin(), energies.end());
  double sum = 0, squares = 0;
  for (int lane = 0; lane < kLanes; ++lane) {
    sum += weights_[lane] *= std::exp(step * (least - energies[lane]));
    squares += weights_[lane] * weights_[lane];
  }
  ln_scale_ += std::log(sum / kLanes) - step * least;
  for (double& weight : weights_) weight *= kLanes / sum;
  const bool has_vanished = *std::min_element(weights_.begin(), weights_.end()) < kLeastWeight;
  if (sum * sum < kFewestEffective * squares || has_vanished) resample();
  particles_.sweep(to);
  allowance.spend(particles_.steps_per_sweep());
}

// Systematic resampling: a particle's expected number of children is its weight. A particle with
// children stays in its lane, and its further children take the lanes of those with none.
void Annealer::resample() {
  Lanes<std::uint8_t> children{}, parents;
  double reached = weights_[0] - (random_() >> 11) * 0x1p-53;
  for (int child = 0, parent = 0; child < kLanes; ++child) {
    while (reached <= child && parent + 1 < kLanes) reached += weights_[++parent];
    ++children[parent];
  }
  std::iota(parents.begin(), parents.end(), 0);
  for (int lane = 0, parent = 0; lane < kLanes; ++lane) {
    if (children[lane]) continue;
    while (children[parent] < 2) ++parent;
    --children[parents[lane] = parent];
  }
  particles_.copy_from(parents);
  weights_.fill(1);
}

void Annealer::plan(double pace, Allowance& allowance) {
  std::vector<float> schedule;
  start();
  // The particles are few, so their statistics are exponential moving averages over the steps.
  const double memory = 1 - std::min(1.0, kForgettingPerPace * pace);
  double seen = 0, variance = 0, models = 0;
  for (float beta = 0; beta < kColdest;) {
    const Lanes<float> energies = particles_.energies();
    double mean = 0, spread = 0, satisfied = 0;
    for (const float energy : energies) mean += energy / kLanes;
    for (const float energy : energies) {
      spread += (energy - mean) * (energy - mean) / kLanes;
      satisfied += (energy == 0) / double{kLanes};
    }
    seen = memory * seen + 1;
    variance += (spread - variance) / seen;
    models += (satisfied - models) / seen;
    if (models > kEnoughModels || (spread == 0 && beta > kFrozen && beta * mean > kFrozen)) break;
    // Beta rises by the pace over the standard deviation of the energy. The second term limits the
    // rise where that deviation is near 0.
    const float next = beta + pace / std::max(std::sqrt(variance), 1 / (1.0 + beta));
    schedule.push_back(std::max(next, std::nextafter(beta, 2 * kColdest)));
    cool(beta, schedule.back(), energies, allowance);
    beta = schedule.back();
  }
  schedule_ = std::move(schedule);
}

Tally Annealer::draw(std::uint64_t steps, Allowance& allowance) {
  Tally tally;
  const std::uint64_t started = allowance.spent();
  do {
    start();
    allowance.spend(particles_.steps_per_sweep());
    float beta = 0;
    for (const float next : schedule_) {
      cool(std::exchange(beta, next), next, particles_.energies(), allowance);
    }
    const Lanes<float> energies = particles_.energies();
    double of_models = 0;
    for (int lane = 0; lane < kLanes; ++lane) {
      if (energies[lane] == 0 && particles_.is_model(lane)) of_models += weights_[lane];
    }
    tally.add(ln_scale_ + std::log(of_models / kLanes));
    tally.steps = allowance.spent() - started;
  } while (tally.steps < steps);
  return tally;
}

}  // namespace pbcount::estimators
