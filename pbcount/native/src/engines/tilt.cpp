// Coordinate descent on the multipliers of the Chernoff bound. See tilt.hpp.
#include "engines/tilt.hpp"

#include <cassert>

#include "numbers/logarithms.hpp"

namespace pbcount {
namespace {

// Limits on the descent. Higher ones delay the caller, and lower ones leave a looser bound.
constexpr std::uint64_t kMostSteps = 20'000'000;
constexpr int kMostPasses = 200;
// The bound takes the maximum over a hidden variable's two values, which is not smooth. A soft
// maximum stands in for it, with the log odds multiplied by this. More is closer to the true
// maximum, but makes the steps shorter.
constexpr double kHiddenSharpness = 3;

double sharpness(const Problem& problem, Variable variable) {
  return problem.hidden[variable] ? kHiddenSharpness : 1;
}

// A Newton step on one multiplier, limited so that no variable's log odds change by more than 1.
// Returns a first-order estimate of how much it lowers the logarithm of the bound.
double adjust(const Problem& problem, const Row& row, double& multiplier, Tilt& tilt) {
  double mean = 0, curvature = 1e-300, widest = 0;
  for (const auto& [literal, coefficient] : row.terms) {
    const double chance = chance_of(problem, tilt, variable_of(literal));
    const double reach = coefficient * sharpness(problem, variable_of(literal));
    mean += coefficient * (literal & 1 ? 1 - chance : chance);
    curvature += reach * coefficient * chance * (1 - chance);
    widest = std::max(widest, reach);
  }
  double step = std::clamp((row.degree - mean) / curvature, -1 / widest, 1 / widest);
  if (!row.equality) step = std::max(step, -multiplier);
  if (step == 0) return 0;
  multiplier += step;
  for (const auto& [literal, coefficient] : row.terms) {
    tilt.logits[variable_of(literal)] += (literal & 1 ? -step : step) * coefficient;
  }
  assert(row.equality || multiplier >= 0);
  return step * (row.degree - mean);
}

}  // namespace

double chance_of(const Problem& problem, const Tilt& tilt, Variable variable) {
  return sigmoid(sharpness(problem, variable) * tilt.logits[variable]);
}

Tilt find_tilt(const Problem& problem, std::vector<double> logits, double least_gain,
               Allowance& allowance) {
  Tilt tilt{std::vector<double>(problem.rows.size()), std::move(logits)};
  const std::uint64_t end = allowance.spent() + kMostSteps;
  for (int pass = 0; pass < kMostPasses && allowance.spent() < end; ++pass) {
    double gain = 0;
    for (std::size_t index = 0; index < problem.rows.size(); ++index) {
      const Row& row = problem.rows[index];
      if (!row.terms.empty()) gain += adjust(problem, row, tilt.multipliers[index], tilt);
      allowance.spend(1 + 4 * row.terms.size());
    }
    if (gain < least_gain) break;
  }
  return tilt;
}

}  // namespace pbcount
