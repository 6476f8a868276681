// A part of a count, from dense tables that lack one row's axis.
//
// Give a literal that loads that row by a the further weight z^a. The count of the other rows is
// then a polynomial in z, and the answer is a sum of its coefficients. By the inverse discrete
// Fourier transform, that is a sum over the polynomial's values at the roots of unity.
#pragma once

#include "base/allowance.hpp"
#include "engines/loads.hpp"

namespace pbcount::tables {

struct Points {
  std::uint32_t prime, root;  // Two loads differ by less than the root's `order`.
  std::uint64_t order, first, count;
  std::vector<std::uint64_t> loads;  // By literal.
  std::int64_t least, most;          // The load that a model may have.
};

// The terms of that sum for the powers of the root from `first` on, modulo the prime.
std::uint64_t sum_at_points(const Loads& others, const Points& points, Allowance& allowance);

// Roughly how many cells one pass over sixteen points writes, and the most that it holds.
std::pair<double, double> estimate_points(const Loads& others);

}  // namespace pbcount::tables
