// A small incremental CDCL solver in the style of MiniSat (Eén and Sörensson, 2003), with VSIDS,
// phase saving, Luby restarts and assumptions. Propagation and conflict analysis are in Propagator.
//
// Unlike the usual solver, it does not own its assignment. A caller, such as the counting search,
// may share the Propagator and call `solve` in the middle of its own decisions. The solver never
// backjumps below the caller's level, and returns to that level at the end. Learnt clauses stay in
// the Propagator, where they help the caller too.
#pragma once

#include "base/allowance.hpp"
#include "propagation/propagator.hpp"

namespace pbcount {

class Solver {
 public:
  enum Verdict { kUnsatisfiable, kSatisfiable, kUnknown };

  explicit Solver(Propagator& assignment);

  // Restricts decisions to these variables, so that kSatisfiable means that they are all assigned
  // without a conflict. At first, all variables are in focus.
  void focus(const Variable* begin, const Variable* end);

  // Looks for a model that extends the current assignment and the assumptions, and gives up with
  // kUnknown after about `most_conflicts` conflicts. The assignment is left as it was, except that
  // a call at the root adds the units that it learns.
  Verdict solve(const std::vector<Literal>& assumptions, std::uint64_t most_conflicts,
                Allowance& allowance);

  // The saved phase, which a decision tries first. After kSatisfiable, the phases hold the model.
  bool value(Variable variable) const { return phases_[variable]; }
  void prefer(Literal literal) { phases_[variable_of(literal)] = !(literal & 1); }

 private:
  // Values of `place_` for a variable outside the heap: it was popped, or it is not in focus.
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
  std::vector<Variable> focus_;
  // A binary max-heap by activity. It contains every free variable in focus.
  std::vector<Variable> heap_;
  std::vector<std::uint32_t> place_;  // Each variable's index in the heap.
  bool refuted_ = false;              // A conflict was found at the root.
};

}  // namespace pbcount
