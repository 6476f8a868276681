// Builds the clauses' remainders, and each layer's transition tables. See clause_bits.hpp.
#include "engines/frontier/clause_bits.hpp"

#include <cassert>
#include <unordered_map>

#include "base/allowance.hpp"

namespace pbcount::frontier {

ClauseBits::ClauseBits(const Problem& problem, const std::vector<std::uint32_t>& position)
    : remainders_{{UINT32_MAX, 0, 0}}, starting_(position.size()) {
  std::unordered_map<std::uint64_t, std::uint32_t> known;
  std::vector<std::uint32_t> heads;
  for (const Row& row : problem.rows) {
    if (!row.is_clause()) continue;
    heads.clear();
    for (const Term& term : row.terms) {
      heads.push_back(2 * position[variable_of(term.literal)] + (term.literal & 1));
    }
    std::sort(heads.rbegin(), heads.rend());
    std::uint32_t list = 0;
    for (const std::uint32_t head : heads) {
      const auto [entry, is_new] =
          known.emplace(std::uint64_t{list} << 32 | head, remainders_.size());
      if (is_new) {
        const std::uint64_t bit = std::uint64_t{1} << mix_hash(0, head) % 64;
        remainders_.push_back({head, list, remainders_[list].signature | bit});
      }
      list = entry->second;
    }
    starting_[heads.back() / 2].push_back(list);
  }
}

// Whether `part` subsumes `whole`. Both lists are sorted, so one merge decides it.
bool ClauseBits::is_subset(std::uint32_t part, std::uint32_t whole) const {
  if (remainders_[part].signature & ~remainders_[whole].signature) return false;
  for (; part != 0 && part != whole; whole = remainders_[whole].tail) {
    if (remainders_[whole].head > remainders_[part].head) return false;
    if (remainders_[whole].head == remainders_[part].head) part = remainders_[part].tail;
  }
  return true;
}

std::size_t ClauseBits::advance(std::size_t states) {
  assert(position_ < starting_.size());
  const std::uint32_t here = position_++;
  const auto is_touched = [&](std::uint32_t list) { return remainders_[list].head / 2 == here; };
  const auto after = [&](std::uint32_t list) {
    return is_touched(list) ? remainders_[list].tail : list;
  };
  const std::vector<std::uint32_t> before = std::exchange(open_, {});
  for (const auto* lists : {&before, &std::as_const(starting_[here])}) {
    for (const std::uint32_t list : *lists) {
      if (after(list) != 0) open_.push_back(after(list));
    }
  }
  std::sort(open_.begin(), open_.end());
  open_.erase(std::unique(open_.begin(), open_.end()), open_.end());
  if (open_.size() > kMostRemainders) throw Declined("too many clauses cross the frontier");
  words_ = (open_.size() + 63) / 64;

  // For each new remainder, the bits of all those that it subsumes, itself included.
  std::vector<Word> closure(open_.size() * words_);
  for (std::size_t part = 0; part < open_.size(); ++part) {
    for (std::size_t whole = 0; whole < open_.size(); ++whole) {
      closure[part * words_ + whole / 64] |= Word{is_subset(open_[part], open_[whole])}
                                             << whole % 64;
    }
  }

  // Larger groups need fewer look-ups for each state. But their tables take more cache and longer
  // to fill, which only a wide layer repays.
  constexpr std::size_t kStatesForBytes = 256, kMostWordsForBytes = 8, kStatesForNibbles = 8;
  const bool by_bytes = states > kStatesForBytes && words_ <= kMostWordsForBytes;
  group_bits_ = by_bytes ? 8 : states > kStatesForNibbles ? 4 : 1;
  const std::size_t patterns = std::size_t{1} << group_bits_;
  const std::size_t groups = (before.size() + group_bits_ - 1) / group_bits_;
  for (const bool value : {false, true}) {
    // Adds to `bits` the closure of what this value leaves of a remainder, unless it satisfies it.
    // Returns false if the value falsifies the remainder's last literal.
    const auto carry_over = [&](std::uint32_t list, Word* bits) {
      if (is_touched(list) && (remainders_[list].head & 1) != value) return true;
      if (after(list) == 0) return false;
      const auto bit = std::lower_bound(open_.begin(), open_.end(), after(list)) - open_.begin();
      assert(static_cast<std::size_t>(bit) < open_.size() && open_[bit] == after(list));
      for (std::size_t w = 0; w < words_; ++w) bits[w] |= closure[bit * words_ + w];
      return true;
    };
    Transition& transition = transitions_[value];
    transition.fails = false;
    transition.opened.assign(words_, 0);
    for (const std::uint32_t list : starting_[here]) {
      transition.fails |= !carry_over(list, transition.opened.data());
    }
    transition.failing.assign((before.size() + 63) / 64, 0);
    // The tables are laid out for whole words of old bits, so that `step` can skip to each word.
    transition.images.assign(transition.failing.size() * (64 / group_bits_) * patterns * words_, 0);
    for (std::size_t bit = 0; bit < before.size(); ++bit) {
      Word* group = transition.images.data() + bit / group_bits_ * patterns * words_;
      const std::size_t alone = std::size_t{1} << bit % group_bits_;
      if (!carry_over(before[bit], group + alone * words_)) {
        transition.failing[bit / 64] |= Word{1} << bit % 64;
      }
      for (std::size_t lower = 1; lower < alone; ++lower) {
        for (std::size_t w = 0; w < words_; ++w) {
          group[(alone + lower) * words_ + w] =
              group[alone * words_ + w] | group[lower * words_ + w];
        }
      }
    }
  }
  return 100 + open_.size() * open_.size() + groups * patterns * words_;
}

}  // namespace pbcount::frontier
