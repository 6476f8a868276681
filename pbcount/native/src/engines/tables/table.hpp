// The storage of a sparse table (see sparse.hpp for the algorithm).
//
// A table is an unordered list of points. A point is a vector with one load for each row, where a
// load is the sum of the coefficients of the row's false literals. Its mass is the total weight of
// the partial assignments that give those loads. Each coordinate is one SIMD lane, and points are
// padded to whole 16-byte chunks, so that one instruction compares several rows.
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

// Lane is the narrowest signed type that holds every capacity + 1. Mass is Limb (one machine word)
// if the table's total mass fits one, and the unbounded Integer otherwise. With Limb masses, a sum
// of products over pairs of points always fits a DoubleLimb.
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

  // These serve marginals and samples, and are reordered along with the points. `origins` says
  // where each point came from. If `partners` is not empty, a join adds to each entry the mass of
  // the other table's points that are compatible with that point.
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

// A range of a table's points, with a bounding box: bounds on their loads in each lane. `slice`
// leaves the box at zero, and the join measures it.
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

// The type of a product of two masses, and of a sum of such products.
template <typename Mass>
using PairMass = std::conditional_t<std::is_same_v<Mass, Limb>, DoubleLimb, Integer>;

inline Integer to_integer(DoubleLimb value) { return Integer::from_unsigned(value); }
inline const Integer& to_integer(const Integer& value) { return value; }

}  // namespace pbcount::tables
