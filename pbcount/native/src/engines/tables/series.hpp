// Counting one unweighted row in which many variables share a coefficient.
#pragma once

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::tables {

// The work is the row's slack times its number of distinct coefficients, whatever its length.
Integer count_by_series(const Row& row, Allowance allowance);

}  // namespace pbcount::tables
