// A problem restated as a multidimensional knapsack, which is the form that the tables and branch
// engines work on.
//
// A row, sum of a_i l_i >= degree, holds exactly when the coefficients of its false literals add up
// to at most its slack. That sum is the row's load, and the slack is its capacity. For example, 3x
// + 2y + 2z >= 4 has capacity 3. Making x false costs 3 of that, and making y or z false costs 2.
// An equality gives a second row, which its true literals load and whose capacity is the degree.
//
// Invariant: every row can fail (total > capacity >= 0), because rows that always hold are left
// out. No cost exceeds its row's capacity + 1, because larger ones are saturated to that.
#pragma once

#include <vector>

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount {

class Loads {
 public:
  // Throws Declined if more than `max_rows` knapsack rows are left.
  Loads(const Problem& problem, std::size_t max_rows, Allowance& allowance);

  const Problem& problem() const { return problem_; }
  std::size_t rows() const { return capacity_.size(); }
  std::size_t variables() const { return problem_.variable_count(); }
  std::size_t bytes() const { return costs_.size() * sizeof(std::int64_t); }
  // Whether some row fails even with no load. It is not among the rows, so check this first.
  bool is_overloaded() const { return overloaded_; }
  const std::vector<std::int64_t>& capacity() const { return capacity_; }
  // The greatest load that each row can have.
  const std::vector<std::int64_t>& total() const { return total_; }

  // The load that making this literal true adds to each row. In any one row, at least one of a
  // variable's two literals costs 0.
  const std::int64_t* cost(Literal literal) const { return costs_.data() + literal * rows(); }
  // The most that this variable can add to the row's load.
  std::int64_t span(Variable variable, std::size_t row) const {
    return cost(2 * variable)[row] + cost(2 * variable + 1)[row];
  }
  const Integer& weight(Literal literal) const { return problem_.weights[literal]; }
  // The factor that a variable gives to the count if no row restricts it.
  Integer weight_sum(Variable variable) const {
    return is_hidden(variable) ? 1 : weight(2 * variable) + weight(2 * variable + 1);
  }
  bool is_hidden(Variable variable) const { return problem_.hidden[variable]; }
  bool is_projected() const { return problem_.is_projected(); }

 private:
  const Problem& problem_;
  std::vector<std::int64_t> capacity_, total_, costs_;
  bool overloaded_ = false;
};

// Lagrange multipliers ("prices"), one for each row, that minimise the Chernoff bound on the
// unweighted count (see tilt.hpp).
//
// The sum of the rows under these multipliers is an implied row. By that bound, no other such sum
// rules out more assignments. Prices only steer pruning, so rounding errors cannot change a count.
std::vector<double> find_prices(const Loads& loads, Allowance& allowance);

}  // namespace pbcount
