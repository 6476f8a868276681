// Python values to native ones and back.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <numeric>

#include "base/allowance.hpp"
#include "base/problem.hpp"
#include "engines/backward_pass.hpp"

namespace pbcount::python {

namespace nb = nanobind;

// nanobind's own conversions of arguments abort the process if an allocation fails.
template <typename T>
std::vector<T> to_vector(nb::iterable items) {
  std::vector<T> values;
  for (const nb::handle item : items) values.push_back(nb::cast<T>(item));
  return values;
}

inline void require(bool condition, const char* message) {
  if (!condition) throw nb::value_error(message);
}

inline void require_order(const Problem& problem, std::vector<Variable> order) {
  std::vector<Variable> all(problem.variable_count());
  std::iota(all.begin(), all.end(), 0);
  std::sort(order.begin(), order.end());
  require(order == all, "an order must hold each variable once");
}

Integer to_integer(nb::handle number);
nb::object to_python(const Integer& value);

// From pbcount.model.problem's rows, weights and hidden variables. The variables are numbered in
// ascending order of their names. Throws Declined if a row's sums do not fit a machine word.
Problem to_problem(nb::list rows, nb::dict weights, nb::iterable hidden);

// A row over variables of `problem`.
Row to_row(nb::handle row, const Problem& problem);

// The variable with this name, if the problem has it.
std::optional<Variable> find(const Problem& problem, std::int64_t name);

// From a pbcount.engines.base.Allowance. Its check runs Python code, which also sees Ctrl-C.
Allowance allow(nb::handle limits);

// Other Python threads may run meanwhile. The work must touch no Python object.
template <typename Work>
auto unlocked(const Work& work) {
  const nb::gil_scoped_release released;
  return work();
}

// The shown variables' columns as integers, by name.
nb::dict to_python(const Columns& columns, const Problem& problem);

// Answers a query of pbcount.engines.queries, as the two fields of an Answer. `count` gives the
// total, and runs the backward pass too if it gets one.
nb::tuple answer_query(const Problem& problem, nb::handle query,
                       const std::function<Integer(BackwardPass*)>& count);

void bind_engines(nb::module_& module);
void bind_preprocessing(nb::module_& module);
void bind_add(nb::module_& module);
void bind_estimators(nb::module_& module);
void bind_strict_lines(nb::module_& module);

}  // namespace pbcount::python
