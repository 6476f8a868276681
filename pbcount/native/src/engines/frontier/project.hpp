// Projected counting: existential quantification of a diagram's hidden variables.
//
// An assignment of the shown variables counts if some values of the hidden ones extend it to a path
// of the diagram (see diagram.hpp). With a budget row, that path's load, which is the sum of its
// edges' loads, must also be within the capacity. So only the smallest load matters.
//
// The layers are processed from the bottom up. Invariant: each state has a function from the shown
// variables below it to the smallest load of any completion, or to failure. At a shown variable,
// the two children's functions become the branches of a new node. At a hidden variable, they are
// combined by their pointwise minimum, with a memoised Apply as for BDDs (Bryant, 1986). Without
// loads, that minimum is an OR.
//
// The functions are stored as an edge-valued decision diagram (Lai and Sastry, 1992). One edge of
// each node has load 0, so functions that differ by a constant share a node. Ours never skips a
// level, and an edge whose load exceeds the capacity becomes a failure.
#pragma once

#include "engines/frontier/diagram.hpp"

namespace pbcount::frontier {

// Returns a diagram over the shown variables alone, in which equal nodes are merged. Only smallest
// loads are kept, so `diagram.least_load` must be 0.
Diagram project(const Diagram& diagram, const std::vector<bool>& hidden, Allowance& allowance);

}  // namespace pbcount::frontier
