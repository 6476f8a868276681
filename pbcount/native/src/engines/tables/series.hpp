// Counts the models of one unweighted row in which many terms share a coefficient, by expanding its
// generating function as a power series.
//
// The number c(n) of subsets of the terms whose coefficients add up to n is the coefficient of z^n
// in the product of all 1 + z^a. The usual dynamic programme multiplies in one factor at a time.
// Here the product's logarithmic derivative gives a recurrence that takes all equal factors at
// once. Let q_a(n) count the subsets with sum n that include one given term with coefficient a, and
// let m_a terms have that coefficient. With c(0) = 1, and q_a(n) = 0 for n < a,
//
//   q_a(n) = c(n - a) - q_a(n - a)    as the rest of the subset lacks the given term,
//   n c(n) = sum of a m_a q_a(n)      as both sides add up the sums of all those subsets.
//
// For three terms with coefficient 1, q(1) = 1 gives c(1) = 3, and q(2) = 2 gives c(2) = 3. The
// count is a sum of c(n) up to the row's slack or, by complement, up to its degree.
#pragma once

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount::tables {

// The number of operations on long integers is the smaller of the row's slack and degree, times its
// number of distinct coefficients. The row's length affects only the integers' size.
Integer count_by_series(const Row& row, Allowance allowance);

// The same count modulo a prime between 2^40 and 2^62, so that each number is a single word.
std::uint64_t series_modulo(const Row& row, std::uint64_t prime, Allowance allowance);

}  // namespace pbcount::tables
