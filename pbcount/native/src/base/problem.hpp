// The native form of pbcount.model.problem.Problem. Variables are numbered from 0, and the sum of
// each row's coefficients fits a machine word.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "numbers/integer.hpp"

namespace pbcount {

using Variable = std::uint32_t;
using Literal = std::uint32_t;  // Twice the variable, plus one if it is negated.

inline Variable variable_of(Literal literal) { return literal >> 1; }
inline Literal negate(Literal literal) { return literal ^ 1; }
inline Literal literal_of(Variable variable, bool value) { return 2 * variable + !value; }

// This leaves room to add or subtract a few sums of rows without overflowing 64 bits.
constexpr std::int64_t kSumLimit = std::int64_t{1} << 61;

struct Term {
  Literal literal;
  std::int64_t coefficient;
};

// A constraint in normal form: the sum of the true literals' coefficients is at least `degree`, or
// exactly that if `equality` is set. `total` is the sum of all coefficients.
//
// Invariant: the coefficients are positive and descending, and no variable occurs twice. The total
// and the degree are below kSumLimit in magnitude.
struct Row {
  std::vector<Term> terms;
  std::int64_t degree = 0;
  std::int64_t total = 0;
  bool equality = false;

  // The largest sum of coefficients whose literals may be false.
  std::int64_t slack() const { return total - degree; }
  bool is_clause() const {
    return !equality && degree > 0 && !terms.empty() && terms.back().coefficient >= degree;
  }
};

struct Problem {
  std::vector<std::int64_t> names;  // Each variable's number in Python.
  std::vector<Row> rows;
  std::vector<Integer> weights;  // By literal.
  std::vector<bool> hidden;      // By variable: whether it is projected away.

  std::size_t variable_count() const { return names.size(); }
  std::int64_t name_of(Literal literal) const {
    return literal & 1 ? -names[variable_of(literal)] : names[variable_of(literal)];
  }
  bool is_weighted() const {
    return std::any_of(weights.begin(), weights.end(), [](auto& w) { return !w.is_one(); });
  }
  bool has_negative_weight() const {
    return std::any_of(weights.begin(), weights.end(), [](auto& w) { return w.is_negative(); });
  }
  bool is_projected() const { return std::count(hidden.begin(), hidden.end(), true) > 0; }
};

}  // namespace pbcount
