// Counting by meet in the middle (Horowitz and Sahni, 1974), with dense tables. It suits a few rows
// with small coefficients.
//
// The rows are in the knapsack form of loads.hpp: a row's load, the sum of the coefficients of its
// false literals, must stay within its capacity. The variables are split in two halves. For each
// half, the pseudo-polynomial dynamic programme for knapsack fills an array with one axis for each
// row, whose cells hold the weight of the assignments with those loads (dense_half.hpp). The count
// is the total weight of the pairs of cells whose loads together fit, which prefix sums give
// (dense_join.hpp). One table over all variables would do too, but its numbers would grow to twice
// the length.
//
// Marginals and samples come from a backward pass through each half's stages (polynomial_pass.hpp).
#pragma once

#include "base/allowance.hpp"
#include "engines/backward_pass.hpp"
#include "engines/loads.hpp"

namespace pbcount::tables {

// An estimate of the machine words that a count writes in all, and of those in its largest table.
// Both are infinite if the rows do not fit a dense table.
struct DenseCost {
  double words, peak_words;
};

DenseCost estimate_dense(const Loads& loads);

// Returns the count, and fills in the marginals or samples of `backward` if that is not null. No
// weight may be negative, and no variable hidden.
Integer count_dense(const Loads& loads, Allowance allowance, BackwardPass* backward);

}  // namespace pbcount::tables
