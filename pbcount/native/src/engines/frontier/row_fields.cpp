// Assigns a bit field to each row, and precomputes each variable's updates. See row_fields.hpp.
// A field holds the slack that its row has left, less the least slack that the row can have left at
// that point of the order. So it needs no more than min(slack, degree) + 1 values.
#include "engines/frontier/row_fields.hpp"

#include "base/allowance.hpp"

namespace pbcount::frontier {
namespace {

struct Place {
  std::uint32_t word, shift;
  RowFields::Word mask;
};

// Reserves the first free run of bits, within one word, that can hold values up to `largest`.
Place allocate(std::vector<RowFields::Word>& used, std::int64_t largest) {
  const unsigned bits = 64 - __builtin_clzll(std::max<std::int64_t>(largest, 1));
  const RowFields::Word mask = (RowFields::Word{1} << bits) - 1;
  for (std::uint32_t word = 0; word < RowFields::kMostWords; ++word) {
    if (word == used.size()) used.push_back(0);
    for (std::uint32_t shift = 0; shift + bits <= 64; ++shift) {
      if (used[word] & mask << shift) continue;
      used[word] |= mask << shift;
      return {word, shift, mask};
    }
  }
  throw Declined("too many rows cross the frontier");
}

}  // namespace

RowFields::RowFields(const Problem& problem, const std::vector<std::uint32_t>& position)
    : updates_(position.size()) {
  std::vector<std::vector<std::pair<std::size_t, Term>>> terms_at(position.size());
  std::vector<std::int64_t> rest(problem.rows.size());
  for (std::size_t index = 0; index < problem.rows.size(); ++index) {
    if (problem.rows[index].is_clause()) continue;
    rest[index] = problem.rows[index].total;
    for (const Term& term : problem.rows[index].terms) {
      terms_at[position[variable_of(term.literal)]].emplace_back(index, term);
    }
  }
  std::vector<Word> used;
  std::vector<Place> places(problem.rows.size());
  for (std::size_t at = 0; at < position.size(); ++at) {
    for (const auto& [index, term] : terms_at[at]) {
      const Row& row = problem.rows[index];
      const std::int64_t degree = std::max<std::int64_t>(row.degree, 0);
      // The least slack that can be left while terms with this total are unassigned.
      const auto least = [&](std::int64_t total) {
        return std::max<std::int64_t>(0, total - degree);
      };
      const bool opens = rest[index] == row.total;
      if (opens) places[index] = allocate(used, std::min(row.slack(), degree));
      const std::int64_t before = opens ? row.slack() : least(rest[index]);
      rest[index] -= term.coefficient;
      const auto [word, shift, mask] = places[index];
      Update update{word,        shift, mask, {before, before}, rest[index], least(rest[index]),
                    row.equality};
      // The offsets are for the values false and true. The one that falsifies the literal, whose
      // lowest bit says that it is negated, takes the coefficient from the slack.
      update.offset[term.literal & 1] -= term.coefficient;
      updates_[at].push_back(update);
    }
    for (const auto& [index, term] : terms_at[at]) {
      if (rest[index] == 0)
        used[places[index].word] &= ~(places[index].mask << places[index].shift);
    }
  }
  words_ = used.size();
  std::vector<std::vector<Update*>> updates_of(problem.rows.size());
  for (std::size_t at = 0; at < position.size(); ++at) {
    for (std::size_t i = 0; i < terms_at[at].size(); ++i) {
      updates_of[terms_at[at][i].first].push_back(&updates_[at][i]);
    }
  }
  for (std::size_t index = 0; index < problem.rows.size(); ++index) {
    if (!updates_of[index].empty()) tabulate_sums(problem.rows[index], updates_of[index]);
  }
}

// For each suffix of the row, tabulates the largest subset sum up to each value, to which the slack
// can be rounded down. This is dynamic programming, from the shortest suffix up.
// It stops once every value up to the slack is a sum, or the tables get too large.
void RowFields::tabulate_sums(const Row& row, const std::vector<Update*>& updates) {
  // For all tables together. More would merge more states, but cost memory and set-up time.
  constexpr std::size_t kMostEntries = 1 << 20;
  // The first coefficient is the largest. If all are 1, every value is a sum.
  if (row.terms[0].coefficient == 1 || row.slack() < 0) return;
  std::vector<std::uint8_t> is_sum{true};
  for (std::size_t i = updates.size() - 1; i-- > 0;) {
    const std::size_t size = std::min(row.slack(), updates[i]->rest) + 1;
    const std::size_t coefficient = updates[i]->rest - updates[i + 1]->rest;
    if (size > UINT16_MAX || sums_.size() + size > kMostEntries) return;
    is_sum.resize(size);
    for (std::size_t sum = size; sum-- > coefficient;) is_sum[sum] |= is_sum[sum - coefficient];
    if (std::count(is_sum.begin(), is_sum.end(), false) == 0) return;
    updates[i]->sums = sums_.size();
    for (std::size_t sum = 0; sum < size; ++sum) sums_.push_back(is_sum[sum] ? sum : sums_.back());
  }
}

}  // namespace pbcount::frontier
