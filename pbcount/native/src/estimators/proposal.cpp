#include "estimators/proposal.hpp"

#include "estimators/tally.hpp"

namespace pbcount::estimators {
namespace {

constexpr std::size_t kDrawsPerLesson = 128;
constexpr std::size_t kMostDecisions = 1 << 20;
constexpr double kEffectiveShare = 0.3;
constexpr double kFastest = 0.25;
constexpr double kLessonsAtFullRate = 100;

// Every other path can afford one rash decision.
double least_chance(double decisions) { return std::min(0.01, 0.5 / decisions); }

}  // namespace

Proposal::Proposal(std::vector<double> logits, float faith)
    : logits_(std::move(logits)),
      factors_(logits_.size() + 1),
      least_chance_(least_chance(factors_.size())) {
  factors_.back() = {0, faith / 2, faith / 2, faith};
}

// No value is ever ruled out, so the draws are unbiased whatever has been learnt.
double Proposal::chance(Variable variable, const Features& features) const {
  double logit = logits_[variable];
  for (std::size_t i = 0; i < kFeatures; ++i) {
    logit += (factors_[variable][i] + factors_.back()[i]) * features[i];
  }
  return std::clamp(sigmoid(logit), least_chance_, 1 - least_chance_);
}

void Proposal::note_decision(Variable variable, const Features& features, double chance,
                             bool value) {
  const float surprise = value - chance, curvature = chance * (1 - chance);
  decisions_.push_back({variable, surprise, curvature, features});
}

std::size_t Proposal::note_draw(double ln_weight, double progress) {
  draws_.push_back({decisions_.size(), ln_weight, progress});
  if (draws_.size() < std::min(kDrawsPerLesson, 32 + 4 * lessons_) &&
      decisions_.size() < kMostDecisions)
    return 0;
  learn();
  const std::size_t steps = 2 * decisions_.size() + 4 * factors_.size();
  draws_.clear();
  decisions_.clear();
  return steps;
}

// The draws' weights, with the mean 1, and flattened until enough of them matter. While models are
// rare, a draw that got further than the others has some merit too.
std::vector<double> Proposal::merits() const {
  const double size = draws_.size();
  double best = kLnZero, models = 0;
  for (const Draw& draw : draws_) {
    best = std::max(best, draw.ln_weight);
    models += draw.ln_weight != kLnZero;
  }
  std::vector<double> merits;
  double sum = 0;
  for (double power = 1; models > 0; power *= 0.7) {
    double squares = sum = 0;
    merits.clear();
    for (const Draw& draw : draws_) {
      sum += merits.emplace_back(std::exp(power * (draw.ln_weight - best)));
      squares += merits.back() * merits.back();
    }
    if (sum * sum >= kEffectiveShare * models * squares) break;
  }
  merits.resize(draws_.size());
  const double of_models = std::min(1.0, models / (0.1 * size));
  for (std::size_t i = 0; i < draws_.size(); ++i) {
    double rank = 0;
    for (std::size_t j = 0; of_models < 1 && j < draws_.size(); ++j) {
      const double ahead = draws_[i].progress - draws_[j].progress;
      rank += ahead > 0 ? 1 : ahead == 0 ? 0.5 : 0;
    }
    merits[i] =
        (models ? of_models * size * merits[i] / sum : 0) + (1 - of_models) * 2 * rank / size;
  }
  return merits;
}

// The cross-entropy method (Rubinstein, 1997): a Newton step on the likelihood of the weighted
// draws. Each factor brings noise of its own, so the more there are, the shorter the step.
void Proposal::learn() {
  const std::vector<double> merit = merits();
  std::vector<Features> slopes(factors_.size()), curvatures(factors_.size());
  for (std::size_t draw = 0, at = 0; draw < draws_.size(); ++draw) {
    for (const float advantage = merit[draw] - 1; at < draws_[draw].end; ++at) {
      const auto& [variable, surprise, curvature, features] = decisions_[at];
      for (const std::size_t owner : {std::size_t{variable}, factors_.size() - 1}) {
        for (std::size_t i = 0; i < kFeatures; ++i) {
          slopes[owner][i] += advantage * surprise * features[i];
          curvatures[owner][i] += (curvature + 0.01f) * features[i] * features[i];
        }
      }
    }
  }
  const double size = draws_.size(), depth = 1 + decisions_.size() / size;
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
