// The part of a frontier state (see diagram.hpp) that describes the clauses, as a bit set.
//
// The variables are assigned in a fixed order. A clause is open if it has both assigned and
// unassigned variables, and its remainder is the list of its unassigned literals. Each distinct
// remainder has one bit, which is set if that remainder must still be satisfied.
//
// Invariant: the set is closed under subsumption. If a bit is set, so are the bits of all
// remainders that contain its remainder. For example, with remainders (y) and (y or w), a state
// that needs (y) has both bits set, whether or not the second one's clause is satisfied. So states
// that differ only by subsumed clauses are equal.
//
// Both assigning a variable and taking the closure distribute over OR. So a step looks up the old
// bits in groups, in tables made once per layer, and ORs the results (the method of Four Russians).
#pragma once

#include <cstdint>
#include <vector>

#include "base/problem.hpp"

namespace pbcount::frontier {

class ClauseBits {
 public:
  using Word = std::uint64_t;
  // With more remainders in a layer, the engine declines. A higher limit would admit wider
  // frontiers, but the closure takes quadratic time in each layer.
  static constexpr std::size_t kMostRemainders = 2048;

  // Takes the problem's clauses, and leaves its other rows alone.
  ClauseBits(const Problem& problem, const std::vector<std::uint32_t>& position);

  // Prepares `step` for the next variable, and a layer of `states` states. Returns the work done.
  std::size_t advance(std::size_t states);

  std::size_t words() const { return words_; }

  // Writes the bits after the variable takes `value` to `to`. Returns false if a clause is
  // falsified.
  bool step(const Word* from, bool value, Word* to) const {
    switch (words_) {
      case 1:
        return step<1>(from, transitions_[value], to);
      case 2:
        return step<2>(from, transitions_[value], to);
      case 3:
        return step<3>(from, transitions_[value], to);
      default:
        return step<0>(from, transitions_[value], to);
    }
  }

 private:
  // A linked list of literals, sorted by the variable order. The lists are hash-consed, so equal
  // lists have the same index in `remainders_`. Index 0 is the empty list.
  struct Remainder {
    std::uint32_t head;  // Twice the position, plus one if the literal is negated.
    std::uint32_t tail;
    std::uint64_t signature;  // A Bloom filter of the literals, for quick subset tests.
  };
  // The effect of one value of the current variable.
  struct Transition {
    bool fails;                 // The value falsifies a unit clause, so every state fails.
    std::vector<Word> failing;  // The old bits whose last literal this value falsifies.
    std::vector<Word> opened;   // The new bits of the clauses that start here.
    std::vector<Word> images;   // The new bits for each pattern of each group of old bits.
  };

  // `kWords` is the number of words as a compile-time constant, or 0 to read it at run time.
  template <std::size_t kWords>
  bool step(const Word* from, const Transition& transition, Word* to) const {
    const std::size_t words = kWords ? kWords : words_;
    if (transition.fails) return false;
    Word result[kWords ? kWords : kMostRemainders / 64];
    for (std::size_t w = 0; w < words; ++w) result[w] = transition.opened[w];
    const Word* table = transition.images.data();
    const std::size_t patterns = std::size_t{1} << group_bits_;
    for (std::size_t i = 0; i < transition.failing.size(); ++i) {
      if (from[i] & transition.failing[i]) return false;
      const Word* group = table + i * (64 / group_bits_) * patterns * words;
      for (Word bits = from[i]; bits; bits >>= group_bits_, group += patterns * words) {
        for (std::size_t w = 0; w < words; ++w)
          result[w] |= group[(bits & (patterns - 1)) * words + w];
      }
    }
    for (std::size_t w = 0; w < words; ++w) to[w] = result[w];
    return true;
  }

  bool is_subset(std::uint32_t part, std::uint32_t whole) const;

  std::vector<Remainder> remainders_;
  std::vector<std::vector<std::uint32_t>> starting_;  // The clauses, by their first position.
  std::vector<std::uint32_t> open_;                   // The remainder of each bit, ascending.
  std::uint32_t position_ = 0;
  std::size_t words_ = 0, group_bits_ = 1;
  Transition transitions_[2];
};

}  // namespace pbcount::frontier
