// Counting with two sparse half-tables and a join, for a few dense rows.
#pragma once

#include "base/allowance.hpp"
#include "engines/backward_pass.hpp"
#include "engines/loads.hpp"

namespace pbcount::tables {

constexpr std::size_t kMaxRows = 62;

// When the tables would pass the allowed memory, the variables that are left are enumerated, with
// one join for each of their assignments. Only a count goes on like that.
Integer count_sparse(const Loads& loads, Allowance allowance, BackwardPass* backward);

}  // namespace pbcount::tables
