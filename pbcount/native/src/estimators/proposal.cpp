#include "estimators/proposal.hpp"

#include "estimators/tally.hpp"

namespace pbcount::estimators {
namespace {

constexpr double kEffectiveShare = 0.3;
constexpr double kFastest = 0.25;
constexpr double kLessonsAtFullRate = 100;

// Every other path can afford one rash decision.
double least_chance(double decisions) { return std::min(0.01, 0.5 / decisions); }

// The examples' importance weights, flattened by a power until enough of them matter. They add up
// to `size`, as the relevances do. While models are rare, a draw that got further than the others
// has some merit too.
std::vector<double> merits_of(const std::vector<Example>& examples, double size) {
  double models = 0, relevance_squares = 0;
  for (const Example& example : examples) {
    if (example.ln_ratio == kLnZero) continue;
    models += example.relevance;
    relevance_squares += example.relevance * example.relevance;
  }
  std::vector<double> merits(examples.size());
  double sum = 0;
  for (double power = 1; models > 0; power *= 0.7) {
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
  const double of_models = std::min(1.0, models / (0.1 * size));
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

Proposal::Proposal(std::vector<double> logits, float faith)
    : logits_(std::move(logits)),
      factors_(logits_.size() + 1),
      least_chance_(least_chance(factors_.size())) {
  factors_.back() = {0, faith / 2, faith / 2, faith};
}

double Proposal::chance(Variable variable, const Features& features) const {
  double logit = logits_[variable];
  for (std::size_t i = 0; i < kFeatures; ++i) {
    logit += (factors_[variable][i] + factors_.back()[i]) * features[i];
  }
  return std::clamp(sigmoid(logit), least_chance_, 1 - least_chance_);
}

// A Newton step on the likelihood of the weighted draws. Each factor brings noise of its own, so
// the more there are, the shorter the step.
void Proposal::learn(const std::vector<Example>& examples, const std::vector<Decision>& decisions,
                     const std::vector<float>& chances) {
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
          curvatures[owner][i] += relevance * (curvature + 0.01f) * features[i] * features[i];
        }
      }
    }
  }
  const double depth = 1 + static_cast<double>(decisions.size()) / examples.size();
  const double fading = 1 / std::sqrt(1 + ++lessons_ / kLessonsAtFullRate);
  const double own_rate = fading * std::min(kFastest, 0.3 * size / depth);
  for (std::size_t owner = 0; owner < factors_.size(); ++owner) {
    const double rate = owner + 1 < factors_.size() ? own_rate : fading * kFastest;
    for (std::size_t i = 0; i < kFeatures; ++i) {
      factors_[owner][i] += rate * slopes[owner][i] / (curvatures[owner][i] + 0.03 * size);
    }
  }
  least_chance_ = least_chance(depth);
}

}  // namespace pbcount::estimators
