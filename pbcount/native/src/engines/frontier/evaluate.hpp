// Counts the paths through a diagram that also keep to a budget row.
#pragma once

#include "engines/backward_pass.hpp"
#include "engines/frontier/diagram.hpp"

namespace pbcount::frontier {

// Each state has a polynomial: its paths, by their load. These are grown from both ends and joined
// where they meet, which halves both their degree and the length of their coefficients. The weights
// must not be negative.
Integer evaluate(const Diagram& diagram, const Problem& problem, Allowance& allowance,
                 BackwardPass* backward);

}  // namespace pbcount::frontier
