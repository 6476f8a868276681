// Mean-field guesses at a variable's log odds, from its clauses and its other rows. See
// features.hpp.
#include "estimators/features.hpp"

#include <cassert>
#include <numeric>

#include "estimators/tally.hpp"

namespace pbcount::estimators {
namespace {

// Probabilities are kept this far from 0 and 1. Nearer, one literal could dominate a feature.
// Further, rare literals would look alike.
constexpr double kLeastChance = 1e-4;
// Features are clamped to this size. More lets one bad guess upset the fit, and less hides strong
// evidence.
constexpr double kLargestFeature = 20;
// How many clauses of a literal are looked at. More give better guesses and slower decisions.
constexpr std::size_t kMostClauses = 24;
// A clause is ignored once it is less likely than this to fail. Less reads further into long
// clauses, and more loses weak evidence.
constexpr double kNegligibleFailure = 0.01;

// An approximation of the hazard function of the standard normal distribution (the inverse Mills
// ratio): the density at z, over the probability of exceeding z.
double hazard(double z) {
  return z > 0 ? (z + std::sqrt(z * z + 2.55)) / 2 : 0.8 * std::exp(z * (0.8 - 0.22 * z));
}

}  // namespace

FeatureExtractor::FeatureExtractor(const Problem& problem, const Tilt& tilt,
                                   const Propagator& assignment)
    : problem_(problem),
      tilt_(tilt),
      assignment_(assignment),
      clauses_(2 * problem.variable_count()),
      free_(problem.rows.size()) {
  for (Variable variable = 0; variable < problem.variable_count(); ++variable) {
    const double chance =
        std::clamp(chance_of(problem, tilt, variable), kLeastChance, 1 - kLeastChance);
    for (const double of_literal : {chance, 1 - chance}) {
      chances_.push_back(of_literal);
      ln_chances_.push_back(problem.hidden[variable] ? 0 : std::log(of_literal));
    }
    add_terms(variable, 1);
  }
  all_ = free_;
  std::vector<std::uint32_t> short_first(problem.rows.size());
  std::iota(short_first.begin(), short_first.end(), 0);
  std::stable_sort(short_first.begin(), short_first.end(), [&](auto a, auto b) {
    return problem.rows[a].terms.size() < problem.rows[b].terms.size();
  });
  for (const std::uint32_t index : short_first) {
    const Row& row = problem.rows[index];
    if (!row.is_clause()) sums_.push_back(index);
    // A clause with one other free literal propagates, so `of_implied` already accounts for it.
    if (!row.is_clause() || row.terms.size() < 3) continue;
    for (const Term& term : row.terms) {
      if (clauses_[term.literal].size() < kMostClauses) clauses_[term.literal].push_back(index);
    }
  }
}

// Adds the variable's terms to the moments in `free_`, or subtracts them if `sign` is -1.
void FeatureExtractor::add_terms(Variable variable, double sign) {
  for (const Literal literal : {2 * variable, 2 * variable + 1}) {
    const double chance = chances_[literal];
    steps_ += assignment_.occurrences(literal).size();
    for (const auto& [row, coefficient] : assignment_.occurrences(literal)) {
      free_[row].mean += sign * coefficient * chance;
      free_[row].variance += sign * coefficient * coefficient * chance * (1 - chance);
    }
  }
}

void FeatureExtractor::restart() {
  for (const std::uint32_t row : sums_) free_[row] = all_[row];
  seen_ = 0;
}

double FeatureExtractor::of_implied() const {
  const std::vector<Literal>& trail = assignment_.trail();
  double sum = 0;
  for (auto at = assignment_.end_of_level(assignment_.level() - 1) + 1; at < trail.size(); ++at) {
    sum += ln_chances_[trail[at]];
  }
  return sum;
}

double FeatureExtractor::of_clauses(Variable variable) {
  // For the positive and the negative literal: the probability that its clauses hold without it.
  double holds_without[2] = {1, 1};
  for (const Literal own : {2 * variable, 2 * variable + 1}) {
    for (const std::uint32_t row : clauses_[own]) {
      double fails = 1;
      int others = 0;
      steps_ += 4;
      for (const Term& term : problem_.rows[row].terms) {
        if (assignment_.is_true(term.literal) || fails < kNegligibleFailure) {
          others = 0;  // The clause holds, or nearly so, and is left out below.
          break;
        }
        if (term.literal == own || assignment_.is_false(term.literal)) continue;
        fails *= 1 - chances_[term.literal];
        ++others;
      }
      if (others > 1) holds_without[own & 1] *= 1 - fails;
    }
  }
  return std::clamp(std::log(holds_without[1] / holds_without[0]), -kLargestFeature,
                    kLargestFeature);
}

// The sum of a row's unassigned terms is taken to be normal. A row contributes the variable's
// coefficient times the slope of the ln probability that this sum reaches what is still needed (or
// equals it, in an equality). The row's multiplier is subtracted from the slope, since the tilted
// log odds include it already.
double FeatureExtractor::of_sums(Variable variable) {
  if (sums_.empty()) return 0;
  const std::vector<Literal>& trail = assignment_.trail();
  assert(seen_ <= trail.size());
  for (; seen_ < trail.size(); ++seen_) add_terms(variable_of(trail[seen_]), -1);
  double sum = 0;
  for (const Literal literal : {2 * variable, 2 * variable + 1}) {
    for (const auto& [row, coefficient] : assignment_.occurrences(literal)) {
      const double size = coefficient, needed = assignment_.still_needed(row);
      const double multiplier = tilt_.multipliers[row];
      const double spread = std::sqrt(std::max(free_[row].variance, size * size / 4));
      // What the row lacks on average, with this literal taken halfway between its two values.
      const double lack = needed - free_[row].mean - size * (0.5 - chances_[literal]);
      // The mean is that under the tilt, which has moved it by the multiplier times the variance.
      // Undoing that gives the z-score under the weights themselves.
      const double z = lack / spread + multiplier * spread;
      const double slope = problem_.rows[row].equality ? z : needed > 0 ? hazard(z) : 0;
      sum += (literal & 1 ? -size : size) * (slope / spread - multiplier);
      steps_ += 4;
    }
  }
  return std::clamp(sum, -kLargestFeature, kLargestFeature);
}

}  // namespace pbcount::estimators
