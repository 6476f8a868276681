// What an engine is asked for besides the count: every variable's marginal, or samples.
#pragma once

#include <vector>

#include "base/allowance.hpp"
#include "base/problem.hpp"
#include "containers/columns.hpp"
#include "numbers/random.hpp"

namespace pbcount {

struct BackwardPass {
  BackwardPass(const Problem& problem, std::size_t samples, std::uint64_t seed)
      : problem(problem),
        samples(samples),
        marginals(samples ? 0 : problem.variable_count()),
        drawn(problem.variable_count(), samples),
        random(seed) {}

  // Comes before the first draw. If a rival could still win, the draws that take longer would be
  // the more likely to lose, and the samples would not be exact.
  void leave_the_race(Allowance& allowance) const { allowance.replace_check(check); }

  void draw(Literal literal, std::size_t sample) {
    drawn.set(variable_of(literal), sample, !(literal & 1));
  }

  const Problem& problem;
  std::size_t samples;             // With none, the marginals are wanted.
  std::vector<Integer> marginals;  // The weight of the models in which each variable is true.
  Columns drawn;
  Random random;
  std::function<void()> check;  // Of the run's limits alone.
};

}  // namespace pbcount
