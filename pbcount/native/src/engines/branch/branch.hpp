// Counting by LP-based branch and bound, for tight rows that leave few models.
//
// Each row is read as a knapsack constraint: its load, the sum of the coefficients of its false
// literals, must stay within a capacity (see loads.hpp). A depth-first search fixes variables until
// a row is overloaded or no row can fail any more. In the second case the node is a cube of models,
// whose weight is added to the count. Nothing is cached, so the time grows with the number of
// cubes.
//
// At each node, the dual simplex method (simplex.hpp) solves the linear relaxation. Its dual values
// are rounded to non-negative integers, and the sum of the rows under these multipliers is a
// surrogate constraint. If that cannot hold, the node is pruned. Otherwise it may force variables,
// which is reduced-cost fixing. For example, x + y + z >= 2 and ~x + ~y + ~z >= 2 force nothing
// alone, but their sum is 3 >= 4.
//
// Invariant: every model satisfies the surrogate constraint, whatever the multipliers, and it is
// evaluated exactly. So rounding errors in the simplex method can cost time, but never a model.
//
// In a projection, the shown (counted) variables are decided first. The search over the hidden
// variables that remain stops at its first model.
#pragma once

#include "base/allowance.hpp"
#include "engines/backward_pass.hpp"
#include "engines/loads.hpp"

namespace pbcount::branch {

// The engine declines more rows than this. A higher limit admits more problems, but each node
// copies and pivots a dense tableau of rows times variables.
constexpr std::size_t kMaxRows = 1000;

// Returns the weighted count, and fills in the marginals or samples that `backward` asks for.
// Samples take two searches: one finds the total, and the second allots the samples to the leaves.
Integer count_by_branching(const Loads& loads, Allowance& allowance,
                           BackwardPass* backward = nullptr);

}  // namespace pbcount::branch
