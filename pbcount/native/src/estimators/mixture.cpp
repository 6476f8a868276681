// Draws from a mixture of tempered proposals, and gathers the draws that they learn from. See
// mixture.hpp. A draw's relevance to a proposal is its probability under that proposal, over its
// probability under the mixture: the importance weight with which that proposal learns from it.
#include "estimators/mixture.hpp"

#include <cassert>

#include "estimators/tally.hpp"

namespace pbcount::estimators {
namespace {

// The draws between two updates, for each proposal in the mixture. More make an update less noisy,
// and fewer make learning quicker.
constexpr std::size_t kDrawsPerUpdate = 128;
// Speed matters most at first. So the first update comes after kFirstDraws draws, and each later
// one after kMoreDraws more, up to kDrawsPerUpdate.
constexpr std::size_t kFirstDraws = 32, kMoreDraws = 4;
// This many recorded decisions force an update. More take more memory, and fewer make the updates
// of large problems noisy.
constexpr std::size_t kMostDecisions = 1 << 20;

double uniform(std::mt19937_64& random) { return (random() >> 11) * 0x1p-53; }

}  // namespace

Mixture::Mixture(const std::vector<Temperature>& temperatures, float trust)
    : variables_(temperatures.front().logits.size()) {
  for (const auto& [power, share, logits] : temperatures) {
    members_.push_back({power, share, Proposal(logits, trust * power)});
  }
}

void Mixture::begin_draw(std::mt19937_64& random) {
  for (Member& member : members_) member.ln_chance = 0, member.chance = 1;
  double rest = members_.size() > 1 ? uniform(random) : 0;
  for (followed_ = 0; followed_ + 1 < members_.size(); ++followed_) {
    if ((rest -= members_[followed_].share) < 0) break;
  }
}

bool Mixture::decide(Variable variable, const Features& features, std::mt19937_64& random) {
  assert(followed_ < members_.size());
  const double followed = members_[followed_].proposal.chance(variable, features);
  const bool value = uniform(random) < followed;
  for (Member& member : members_) {
    const bool is_followed = &member == &members_[followed_];
    const double chance = is_followed ? followed : member.proposal.chance(variable, features);
    member.chances_of_true.push_back(chance);
    member.chance *= value ? chance : 1 - chance;
    if (member.chance < 1e-200) member.ln_chance += std::log(std::exchange(member.chance, 1));
  }
  decisions_.push_back({variable, value, features});
  steps_ += 2 * (members_.size() - 1);
  return value;
}

double Mixture::end_draw(double ln_weight, double progress) {
  double ln_chance = kLnZero;
  for (Member& member : members_) {
    member.ln_chance += std::log(member.chance);
    ln_chance = ln_add(ln_chance, std::log(member.share) + member.ln_chance);
  }
  for (Member& member : members_) {
    // The lower limit keeps the square of a relevance from underflowing to 0.
    const double relevance = std::max(std::exp(member.ln_chance - ln_chance), 1e-100);
    member.examples.push_back(
        {decisions_.size(), member.power * ln_weight - member.ln_chance, relevance, progress});
  }
  const std::size_t wanted =
      members_.size() * std::min(kDrawsPerUpdate, kFirstDraws + kMoreDraws * updates_);
  if (members_.front().examples.size() >= wanted || decisions_.size() >= kMostDecisions) learn();
  return ln_chance;
}

void Mixture::learn() {
  for (Member& member : members_) {
    member.proposal.learn(member.examples, decisions_, member.chances_of_true);
    member.examples.clear();
    member.chances_of_true.clear();
    steps_ += 2 * decisions_.size() + 4 * (variables_ + 1);
  }
  decisions_.clear();
  ++updates_;
}

}  // namespace pbcount::estimators
