// Counting by meet in the middle (Horowitz and Sahni, 1974), with sparse tables. It suits a few
// dense rows, however large their coefficients.
//
// The rows are in the knapsack form of loads.hpp: a row's load, the sum of the coefficients of its
// false literals, must stay within its capacity. The variables are split in two halves. Each half
// gets a table that maps a vector of loads (a point) to the weight of the half's assignments that
// give it (its mass). The count is the sum of the products of the masses, over all pairs of points
// whose loads together fit every capacity. For 2a + 3b + 2c + 4d <= 5, the half {a, b} has the
// loads 0, 2, 3 and 5, and {c, d} has 0, 2 and 4, since 6 is too much. So 3 + 2 + 2 + 1 pairs fit.
//
// Unlike in the textbook method, the halves are not fixed in advance: the smaller table always
// takes the heaviest variable that is left. Points are pruned and merged as the tables grow
// (half_table.hpp), and with several rows the join is a dominance count (join.hpp). Projected
// counts are in projected.hpp, and marginals and samples in tracing.hpp.
#pragma once

#include "base/allowance.hpp"
#include "engines/backward_pass.hpp"
#include "engines/loads.hpp"

namespace pbcount::tables {

// The join keeps its set of lanes in one 64-bit word, and the implied row needs a lane too.
constexpr std::size_t kMaxRows = 62;

// Returns the count, and fills in the marginals or samples of `backward` if that is not null. If
// the tables would exceed the allowed memory, they stop growing and the remaining variables are
// enumerated, with one join for each assignment. Marginals, samples and projected counts cannot do
// that, and throw std::bad_alloc instead.
Integer count_sparse(const Loads& loads, Allowance allowance, BackwardPass* backward);

}  // namespace pbcount::tables
