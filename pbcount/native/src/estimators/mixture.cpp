// Draws from a mixture of tempered proposals, and gathers the draws that they learn from. See
// mixture.hpp.
#include "estimators/mixture.hpp"

#include <cassert>

#include "estimators/tally.hpp"

namespace pbcount::estimators {
namespace {

// The draws between two updates, for each proposal in the mixture. More make an update less noisy,
// and fewer make learning quicker.
constexpr std::size_t kDrawsPerUpdate = 128;
// Speed matters most at first. So the first update has this many draws, and each later one so many
// more, up to that number.
constexpr std::size_t kFirstDraws = 32, kMoreDraws = 4;
// This many recorded decisions force an update. More take more memory, and fewer make the updates
// of large problems noisy.
constexpr std::size_t kMostDecisions = 1 << 20;

double uniform(std::mt19937_64& random) { return (random() >> 11) * 0x1p-53; }

}  // namespace

Mixture::Mixture(const std::vector<Temperature>& temperatures, float trust)
    : variables_(temperatures.front().logits.size()) {
  for (const auto& [power, share, logits] : temperatures) {
    components_.push_back({power, share, Proposal(logits, trust * power)});
  }
}

void Mixture::begin_draw(std::mt19937_64& random) {
  for (Component& component : components_) component.ln_chance = 0, component.chance = 1;
  double rest = components_.size() > 1 ? uniform(random) : 0;
  for (followed_ = 0; followed_ + 1 < components_.size(); ++followed_) {
    if ((rest -= components_[followed_].share) < 0) break;
  }
}

bool Mixture::decide(Variable variable, const Features& features, std::mt19937_64& random) {
  assert(followed_ < components_.size());
  const double followed = components_[followed_].proposal.chance(variable, features);
  const bool value = uniform(random) < followed;
  for (Component& component : components_) {
    const bool is_followed = &component == &components_[followed_];
    const double chance = is_followed ? followed : component.proposal.chance(variable, features);
    component.chances.push_back(chance);
    component.chance *= value ? chance : 1 - chance;
    if (component.chance < 1e-200)
      component.ln_chance += std::log(std::exchange(component.chance, 1));
  }
  decisions_.push_back({variable, value, features});
  steps_ += 2 * (components_.size() - 1);
  return value;
}

double Mixture::end_draw(double ln_weight, double progress) {
  double ln_chance = kLnZero;
  for (Component& component : components_) {
    component.ln_chance += std::log(component.chance);
    ln_chance = ln_add(ln_chance, std::log(component.share) + component.ln_chance);
  }
  for (Component& component : components_) {
    // The lower limit keeps the square of a relevance from underflowing to 0.
    const double relevance = std::max(std::exp(component.ln_chance - ln_chance), 1e-100);
    component.examples.push_back({decisions_.size(),
                                  component.power * ln_weight - component.ln_chance, relevance,
                                  progress});
  }
  const std::size_t wanted =
      components_.size() * std::min(kDrawsPerUpdate, kFirstDraws + kMoreDraws * updates_);
  if (components_.front().examples.size() >= wanted || decisions_.size() >= kMostDecisions) learn();
  return ln_chance;
}

void Mixture::learn() {
  for (Component& component : components_) {
    component.proposal.learn(component.examples, decisions_, component.chances);
    component.examples.clear();
    component.chances.clear();
    steps_ += 2 * decisions_.size() + 4 * (variables_ + 1);
  }
  decisions_.clear();
  ++updates_;
}

}  // namespace pbcount::estimators
