// A table of sums: for each vector of loads, the weight of the assignments that give it.
#pragma once

#include <vector>

#include "containers/buffer.hpp"
#include "numbers/integer.hpp"

namespace pbcount::tables {

// Sixteen bytes of loads, which every 64-bit processor handles as one vector.
template <typename Lane>
struct ChunkOf {
  typedef Lane Type __attribute__((vector_size(16), aligned(sizeof(Lane)), may_alias));
};
template <typename Lane>
using Chunk = typename ChunkOf<Lane>::Type;

// Lane is the narrowest signed type that holds every capacity + 1. Mass is Integer, or Limb for as
// long as the table's total fits one. Then a sum over pairs fits two limbs.
template <typename Lane, typename Mass>
struct Table {
  static constexpr std::size_t kLanesPerChunk = 16 / sizeof(Lane);
  using Masses = std::conditional_t<std::is_same_v<Mass, Limb>, Buffer<Limb>, std::vector<Mass>>;

  explicit Table(std::size_t lanes) : chunks((lanes + kLanesPerChunk - 1) / kLanesPerChunk) {}

  std::size_t size() const { return masses.size(); }
  bool has_partners() const { return partners.size() > 0; }
  std::size_t stride() const { return chunks * kLanesPerChunk; }
  Lane* point(std::size_t index) { return loads.data() + index * stride(); }
  Chunk<Lane>* chunk(std::size_t index) { return reinterpret_cast<Chunk<Lane>*>(point(index)); }

  void resize(std::size_t count) {
    loads.resize(count * stride());
    masses.resize(count);
    if (is_traced) origins.resize(count);
  }
  void swap_points(std::size_t a, std::size_t b) {
    for (std::size_t i = 0; i < chunks; ++i) {
      const Chunk<Lane> held = chunk(a)[i];
      chunk(a)[i] = chunk(b)[i];
      chunk(b)[i] = held;
    }
    std::swap(masses[a], masses[b]);
    if (is_traced) {
      std::swap(origins[a], origins[b]);
      if (has_partners()) std::swap(partners[a], partners[b]);
    }
  }

  std::size_t chunks;
  Buffer<Lane> loads;  // Unused lanes are zero.
  Masses masses;

  // These move with their points. A join adds to `partners` the mass that fits beside each point.
  bool is_traced = false;
  Buffer<std::uint32_t> origins;
  Masses partners;
};

template <typename Vector>
bool any_lane(Vector mask) {
  std::uint64_t halves[2];
  std::memcpy(halves, &mask, sizeof halves);
  return (halves[0] | halves[1]) != 0;
}

// Part of a table, with the least and the greatest load that it may have in each lane.
template <typename Lane, typename Mass>
struct Slice {
  static constexpr std::size_t kMaxLanes = 64;

  Table<Lane, Mass>* table;
  std::size_t begin, end;
  Lane least[kMaxLanes], greatest[kMaxLanes];

  std::size_t size() const { return end - begin; }
};

template <typename Lane, typename Mass>
Slice<Lane, Mass> slice(Table<Lane, Mass>& table, std::size_t begin = 0,
                        std::size_t end = SIZE_MAX) {
  return {&table, begin, std::min(end, table.size()), {}, {}};
}

template <typename Mass>
using PairMass = std::conditional_t<std::is_same_v<Mass, Limb>, DoubleLimb, Integer>;

inline Integer to_integer(DoubleLimb value) { return Integer::from_unsigned(value); }
inline const Integer& to_integer(const Integer& value) { return value; }

}  // namespace pbcount::tables
