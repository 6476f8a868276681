// Counts of components, under exact keys, in bounded memory.
#pragma once

#include <cstdint>
#include <deque>
#include <string_view>

#include "containers/buffer.hpp"
#include "numbers/integer.hpp"

namespace pbcount::search {

// Entries are in order of arrival, and each bucket's chain starts at its newest. So the newest
// entries can be taken back, one by one, in constant time each.
class Cache {
 public:
  Cache() { buckets_.assign(1024, kNone); }

  // The pointer lasts until the next change.
  const Integer* find(std::string_view key);
  // If the cache is then past `limit_bytes`, the entries used least recently are evicted.
  void store(std::string_view key, Integer count, std::size_t limit_bytes);

  std::uint64_t mark() const { return clock_; }
  void forget_since(std::uint64_t mark);

  std::size_t size() const { return entries_.size(); }
  std::size_t bytes() const;
  std::uint64_t evictions() const { return evictions_; }

 private:
  static constexpr std::uint32_t kNone = UINT32_MAX;

  struct Entry {
    std::uint32_t hash;
    std::uint32_t next;
    std::uint64_t key_end;  // The key starts where the entry before it ends.
    std::uint64_t stored_at, used_at;
    Integer count;
  };

  std::size_t key_start(std::size_t index) const { return index ? entries_[index - 1].key_end : 0; }
  std::uint32_t& bucket(std::uint32_t hash) { return buckets_[hash & (buckets_.size() - 1)]; }
  void relink(std::size_t bucket_count);
  void evict_half();

  std::deque<Entry> entries_;
  Buffer<std::uint32_t> buckets_;
  Buffer<char> keys_;
  std::size_t count_bytes_ = 0;
  std::uint64_t clock_ = 0, evictions_ = 0;
};

}  // namespace pbcount::search
