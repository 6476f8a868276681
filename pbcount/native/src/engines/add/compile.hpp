// One linear constraint to a 0-1 ADD, in the two ways of Yang and Meel's paper.
#pragma once

#include <vector>

#include "engines/add/manager.hpp"

namespace pbcount::add {

// coefficient * literal, for a coefficient of any sign. No level occurs twice in a constraint.
struct SignedTerm {
  Integer coefficient;
  std::uint32_t level;
  bool positive;
};

struct LinearConstraint {
  std::vector<SignedTerm> terms;
  Integer bound;
  bool equality;
};

// compileConstraintBottomUp: add the terms up in the given order, then test each leaf.
Diagram compile_bottom_up(Manager& manager, const LinearConstraint& constraint);

// compileConstraintTopDown: decide the terms in the given order, and join the halves with ITE.
Diagram compile_top_down(Manager& manager, const LinearConstraint& constraint);

}  // namespace pbcount::add
