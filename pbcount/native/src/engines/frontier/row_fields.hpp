// The part of a state that is about rows other than clauses: a field of bits for each open row.
#pragma once

#include <cstdint>
#include <vector>

#include "base/problem.hpp"

namespace pbcount::frontier {

// A field holds the row's slack, less the least slack that it can have at that point. So it is 0
// before the row opens and after it closes, and rows that are never open together share bits.
class RowFields {
 public:
  using Word = std::uint64_t;
  static constexpr std::size_t kMostWords = 64;

  RowFields(const Problem& problem, const std::vector<std::uint32_t>& position);

  std::size_t words() const { return words_; }
  std::size_t work(std::size_t position) const { return updates_[position].size(); }

  // Updates the fields in place. Returns false if a row fails.
  bool step(std::size_t position, bool value, Word* fields) const {
    for (const Update& update : updates_[position]) {
      Word& word = fields[update.word];
      const std::int64_t old_field = word >> update.shift & update.mask;
      const std::int64_t slack = old_field + update.offset[value];
      if (slack < 0 || (update.equality && slack > update.rest)) return false;
      std::int64_t useful = std::min(slack, update.rest);
      if (update.sums != kNoSums) {
        const std::int64_t reachable = sums_[update.sums + useful];
        if (update.equality && reachable != slack) return false;
        useful = std::max(reachable, update.least);
      }
      const std::int64_t field = useful - update.least;
      word ^= static_cast<Word>(field ^ old_field) << update.shift;
    }
    return true;
  }

 private:
  static constexpr std::uint32_t kNoSums = UINT32_MAX;

  struct Update {
    std::uint32_t word, shift;
    Word mask;
    std::int64_t offset[2];  // From the old field to the new slack, by the variable's value.
    std::int64_t rest;       // The total of the later terms. More slack than this is of no use.
    std::int64_t least;
    bool equality;
    std::uint32_t sums = kNoSums;  // Where the table for the later terms starts.
  };

  void tabulate_sums(const Row& row, const std::vector<Update*>& updates);

  std::vector<std::vector<Update>> updates_;  // By position.
  std::size_t words_ = 0;
  // For each slack, the largest sum of later terms within it. Slack beyond that is of no use
  // either.
  std::vector<std::uint16_t> sums_;
};

}  // namespace pbcount::frontier
