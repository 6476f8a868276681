// Takes the hidden variables out of a diagram.
#pragma once

#include "engines/frontier/diagram.hpp"

namespace pbcount::frontier {

// A diagram over the shown variables alone, in which equal states are merged. A path's load is the
// least that any values of the hidden variables give it, so the budget must have no least load.
Diagram project(const Diagram& diagram, const std::vector<bool>& hidden, Allowance& allowance);

}  // namespace pbcount::frontier
