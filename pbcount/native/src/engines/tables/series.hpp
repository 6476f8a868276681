// Counting one unweighted row in which many variables share a coefficient.
#pragma once

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::tables {

// The work is the row's slack times its number of distinct coefficients, whatever its length.
Integer count_by_series(const Row& row, Allowance allowance);

// The same modulo a prime from 2^40 to 2^62, for which each number is a single word.
std::uint64_t series_modulo(const Row& row, std::uint64_t prime, Allowance allowance);

}  // namespace pbcount::tables
