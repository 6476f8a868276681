// Evaluates the logistic proposal, and fits it by the cross-entropy method. See proposal.hpp.
#include "estimators/proposal.hpp"

#include <cassert>

#include "estimators/tally.hpp"

namespace pbcount::estimators {
namespace {

// Importance weights are flattened until their effective sample size is this share of what the
// models in the batch could give. More learns slowly, and less fits the proposal to a few draws.
constexpr double kEffectiveShare = 0.3;
// Each round of flattening multiplies the exponent by this. Nearer to 1 takes more rounds, and less
// flattens more than is needed.
constexpr double kFlattening = 0.7;
// Dead ends earn merit while models are less than this share of a batch. More rewards mere progress
// for longer, and less relies on very few models.
constexpr double kEnoughModels = 0.1;
// The largest part of a Newton step that an update takes. More learns faster, but follows noise.
constexpr double kLargestRate = 0.25;
// The rate of a variable's own coefficients is at most this, times the draws in the batch, over the
// decisions in a draw. It trades speed against noise in the same way.
constexpr double kOwnRate = 0.3;
// After about this many updates, the rate decays as one over the square root of their number. More
// keeps the proposal noisy for longer, and fewer may freeze it before it is good.
constexpr double kUpdatesAtFullRate = 100;
// These are added to the curvature. More slows learning, and less allows wild steps for variables
// that are nearly certain or seldom decided.
constexpr float kDampingPerDecision = 0.01f;
constexpr double kDampingPerDraw = 0.03;

// The least probability of either value, for draws with this many decisions. It is 1%, or less in
// long draws, so that on average it causes at most one unlikely decision in two draws. A higher
// floor spoils more draws, and a lower one allows larger importance weights.
double least_chance(double decisions) { return std::min(0.01, 0.5 / decisions); }

// An example's merit is its weight in the fit: its importance weight, flattened by an exponent
// until enough examples matter. The merits add up to `size`, as the relevances do. While models are
// rare, part of the merit is given by rank instead, to the draws that got furthest.
std::vector<double> merits_of(const std::vector<Example>& examples, double size) {
  double models = 0, relevance_squares = 0;
  for (const Example& example : examples) {
    if (example.ln_ratio == kLnZero) continue;
    models += example.relevance;
    relevance_squares += example.relevance * example.relevance;
  }
  std::vector<double> merits(examples.size());
  double sum = 0;
  for (double power = 1; models > 0; power *= kFlattening) {
    double best = kLnZero, squares = sum = 0;
    for (std::size_t i = 0; i < examples.size(); ++i) {
      merits[i] = power * examples[i].ln_ratio + std::log(examples[i].relevance);
      best = std::max(best, merits[i]);
    }
    for (double& merit : merits) {
      sum += merit = std::exp(merit - best);
      squares += merit * merit;
    }
    if (sum * sum * relevance_squares >= kEffectiveShare * models * models * squares) break;
  }
  const double of_models = std::min(1.0, models / (kEnoughModels * size));
  for (std::size_t i = 0; i < examples.size(); ++i) {
    double rank = 0;
    for (std::size_t j = 0; of_models < 1 && j < examples.size(); ++j) {
      const double ahead = examples[i].progress - examples[j].progress;
      rank += examples[j].relevance * (ahead > 0 ? 1 : ahead == 0 ? 0.5 : 0);
    }
    merits[i] = (models ? of_models * size * merits[i] / sum : 0) +
                (1 - of_models) * 2 * examples[i].relevance * rank / size;
  }
  return merits;
}

}  // namespace

Proposal::Proposal(std::vector<double> logits, float trust)
    : logits_(std::move(logits)),
      factors_(logits_.size() + 1),
      least_chance_(least_chance(factors_.size())) {
  factors_.back() = {0, trust / 2, trust / 2, trust};
}

double Proposal::chance(Variable variable, const Features& features) const {
  double logit = logits_[variable];
  for (std::size_t i = 0; i < kFeatures; ++i) {
    logit += (factors_[variable][i] + factors_.back()[i]) * features[i];
  }
  return std::clamp(sigmoid(logit), least_chance_, 1 - least_chance_);
}

// One damped Newton step on the likelihood of the weighted draws, with a diagonal Hessian. The
// relevance is subtracted from each merit as a baseline, to reduce the noise. Every decision adds
// noise too, so the longer the draws are, the shorter is the step of a variable's own coefficients.
void Proposal::learn(const std::vector<Example>& examples, const std::vector<Decision>& decisions,
                     const std::vector<float>& chances) {
  assert(chances.size() == decisions.size());
  double size = 0;
  for (const Example& example : examples) size += example.relevance;
  if (size < 1) return;
  const std::vector<double> merits = merits_of(examples, size);
  std::vector<Features> slopes(factors_.size()), curvatures(factors_.size());
  for (std::size_t draw = 0, at = 0; draw < examples.size(); ++draw) {
    const float relevance = examples[draw].relevance;
    for (const float advantage = merits[draw] - examples[draw].relevance; at < examples[draw].end;
         ++at) {
      const auto& [variable, value, features] = decisions[at];
      const float surprise = value - chances[at], curvature = chances[at] * (1 - chances[at]);
      for (const std::size_t owner : {std::size_t{variable}, factors_.size() - 1}) {
        for (std::size_t i = 0; i < kFeatures; ++i) {
          slopes[owner][i] += advantage * surprise * features[i];
          curvatures[owner][i] +=
              relevance * (curvature + kDampingPerDecision) * features[i] * features[i];
        }
      }
    }
  }
  const double depth = 1 + static_cast<double>(decisions.size()) / examples.size();
  const double fading = 1 / std::sqrt(1 + ++updates_ / kUpdatesAtFullRate);
  const double own_rate = fading * std::min(kLargestRate, kOwnRate * size / depth);
  for (std::size_t owner = 0; owner < factors_.size(); ++owner) {
    const double rate = owner + 1 < factors_.size() ? own_rate : fading * kLargestRate;
    for (std::size_t i = 0; i < kFeatures; ++i) {
      factors_[owner][i] +=
          rate * slopes[owner][i] / (curvatures[owner][i] + kDampingPerDraw * size);
    }
  }
  least_chance_ = least_chance(depth);
}

}  // namespace pbcount::estimators
