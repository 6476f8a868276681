// The part of a state that is about clauses: one bit for each distinct remainder of an open clause.
//
// A set bit means that the remainder must still be satisfied. Setting a bit also sets the bits of
// all remainders that contain it, so states that differ only by subsumed clauses are the same
// state. That closure distributes over OR, so a step is a few table look-ups.
#pragma once

#include <cstdint>
#include <vector>

#include "base/problem.hpp"

namespace pbcount::frontier {

class ClauseBits {
 public:
  using Word = std::uint64_t;
  static constexpr std::size_t kMostRemainders = 2048;

  // Takes the problem's clauses, and leaves its other rows alone.
  ClauseBits(const Problem& problem, const std::vector<std::uint32_t>& position);

  // Moves the frontier past the next variable, for a layer of `states` states. Returns the work.
  std::size_t advance(std::size_t states);

  std::size_t words() const { return words_; }

  // Returns false if a clause fails.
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
  // A list of literals in the variable order. Equal lists are the same entry, and 0 is the empty.
  struct Remainder {
    std::uint32_t head;  // Twice the position, plus one if the literal is negated.
    std::uint32_t tail;
    std::uint64_t signature;
  };
  struct Transition {
    bool fails;                 // For every state.
    std::vector<Word> failing;  // The old bits whose last literal this value falsifies.
    std::vector<Word> opened;   // The new bits of the clauses that start here.
    std::vector<Word> images;   // By group of old bits and its pattern: the new bits.
  };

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
