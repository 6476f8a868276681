// Weighted path counting in a diagram (see diagram.hpp), by dynamic programming.
//
// Without a budget row, each state has one number, which is the weight of its paths to the bottom.
// A budget row is a long row that was kept out of the states. Each edge then has a load, and a path
// counts only if its total load is from `least_load` to `capacity`. So each state has a generating
// function: a polynomial whose coefficient of z^k is the weight of its paths with load k.
//
// The polynomials are computed from the top down and from the bottom up, and meet in the middle,
// which roughly halves both their degree and the length of their coefficients. Every path crosses
// the meeting layer in exactly one state. So the count is the sum, over those states, of the
// products top[i] * bottom[j] for which i + j is an allowed load. A sliding window over j makes
// that linear in the polynomials' length. Marginals and samples come from a backward pass, which
// goes from the meeting layer out to both ends (see polynomial_pass.hpp).
#pragma once

#include "engines/backward_pass.hpp"
#include "engines/frontier/diagram.hpp"

namespace pbcount::frontier {

// Returns the weighted count, and fills in `backward` if it is given. No weight may be negative.
Integer evaluate(const Diagram& diagram, const Problem& problem, Allowance& allowance,
                 BackwardPass* backward);

}  // namespace pbcount::frontier
