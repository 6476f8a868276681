// Satisfiability by conflict-driven clause learning, on a Propagator that others may share.
#pragma once

#include "base/allowance.hpp"
#include "propagation/propagator.hpp"

namespace pbcount {

class Solver {
 public:
  enum Verdict { kUnsatisfiable, kSatisfiable, kUnknown };

  explicit Solver(Propagator& assignment);

  // From now on, only these variables are decided. At first all are.
  void focus(const Variable* begin, const Variable* end);

  // Looks for a model that extends the present assignment and the assumptions, and leaves that
  // assignment as it was. At the root it gains the units that were learnt.
  Verdict solve(const std::vector<Literal>& assumptions, std::uint64_t most_conflicts,
                Allowance& allowance);

  // After kSatisfiable, this is the model. It is also the value that a decision tries first.
  bool value(Variable variable) const { return phases_[variable]; }
  void prefer(Literal literal) { phases_[variable_of(literal)] = !(literal & 1); }

 private:
  static constexpr std::uint32_t kTaken = UINT32_MAX - 1, kOutOfFocus = UINT32_MAX;

  Verdict search(const std::vector<Literal>& assumptions, std::uint64_t most_conflicts,
                 Allowance& allowance);
  void go_back_to(std::size_t level);
  void bump(Variable variable);
  void push(Variable variable);
  void sift_up(std::size_t place);
  Variable pop();

  Propagator& assignment_;
  std::vector<double> activity_;
  double increment_ = 1;
  std::vector<std::uint8_t> phases_;
  std::vector<Variable> focus_,
      heap_;  // The heap has every free variable in focus, most active first.
  std::vector<std::uint32_t> place_;  // In the heap.
  bool refuted_ = false;              // At the root.
};

}  // namespace pbcount
