// Assignments that move side by side, one in each lane of a vector.
#pragma once

#include <array>
#include <random>

#include "base/problem.hpp"

namespace pbcount::estimators {

constexpr int kLanes = 32;
template <typename T>
using Lanes = std::array<T, kLanes>;

// An assignment's energy is the sum of what its rows lack, each in units of its usual coefficient.
// Every model has the energy 0.
class Particles {
 public:
  // `logits` has ln(weight if true / weight if false) for each variable.
  Particles(const Problem& problem, const std::vector<double>& logits, std::mt19937_64& random);

  std::size_t steps_per_sweep() const;
  void scatter();  // Each variable follows its weights alone.
  // One Metropolis move for each variable. It keeps the law: the weight, times e^(-beta * energy).
  void sweep(float beta);
  Lanes<float> energies() const;
  Lanes<double> sum_over_true(const std::vector<double>& by_variable) const;
  void copy_from(const Lanes<std::uint8_t>& parents);
  bool is_model(int lane) const;  // Given that its energy is 0.

 private:
  struct Use {
    std::uint32_t side;
    std::int32_t change;  // Of the side's surplus, when the variable becomes true.
  };
  // Where a variable's entries start.
  struct Starts {
    std::size_t positive, negative, uses;
  };

  void add_side(const Row& row, bool flipped, std::vector<std::vector<Use>>& uses);
  Lanes<float> uniform();
  Lanes<float> energy_of_flip(Variable variable) const;
  void flip(Variable variable, const Lanes<std::int32_t>& chosen);

  const Problem& problem_;
  const bool avx2_;
  std::vector<float> logits_;
  std::vector<Starts> starts_;
  std::vector<std::uint32_t> clauses_of_;
  std::vector<Use> uses_;
  std::vector<float> units_;            // By side: the energy of lacking 1.
  std::vector<std::uint32_t> rounded_;  // The rows whose sides are only relaxations of them.

  std::vector<Lanes<std::uint8_t>> values_;
  std::vector<Lanes<std::uint8_t>> true_literals_;  // By short clause.
  std::vector<Lanes<std::int32_t>> surpluses_;      // By side of any other row.
  std::array<Lanes<std::uint32_t>, 4> random_;
};

}  // namespace pbcount::estimators
