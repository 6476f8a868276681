// Look-up, insertion and eviction for the component cache, which cache.hpp describes.
#include "engines/search/cache.hpp"

#include <algorithm>
#include <cassert>
#include <vector>

namespace pbcount::search {
namespace {

// Eviction estimates the median time of last use from about this many entries. A larger sample
// evicts closer to exactly half, and takes longer to select from.
constexpr std::size_t kEvictionSample = 1024;

std::uint32_t hash_of(std::string_view key) { return std::hash<std::string_view>{}(key); }

}  // namespace

const Integer* Cache::find(std::string_view key) {
  const std::uint32_t hash = hash_of(key);
  for (std::uint32_t index = bucket(hash); index != kNone; index = entries_[index].next) {
    Entry& entry = entries_[index];
    if (entry.hash != hash) continue;
    const std::size_t start = key_start(index);
    if (key != std::string_view(keys_.data() + start, entry.key_end - start)) continue;
    entry.used_at = clock_;
    return &entry.count;
  }
  return nullptr;
}

// Allocations come before the entry is linked in, so running out of memory leaves a valid cache.
void Cache::store(std::string_view key, Integer count, std::size_t limit_bytes) {
  if (entries_.size() >= buckets_.size()) relink(2 * buckets_.size());
  const std::size_t start = key_start(entries_.size());
  keys_.resize(start + key.size());
  std::copy(key.begin(), key.end(), keys_.data() + start);
  const std::uint32_t hash = hash_of(key);
  entries_.push_back({hash, bucket(hash), keys_.size(), clock_, clock_, std::move(count)});
  bucket(hash) = entries_.size() - 1;
  count_bytes_ += entries_.back().count.heap_bytes();
  ++clock_;
  if (bytes() > limit_bytes || entries_.size() >= kNone / 2) evict_half();
}

void Cache::forget_since(std::uint64_t mark) {
  for (; !entries_.empty() && entries_.back().stored_at >= mark; entries_.pop_back()) {
    assert(bucket(entries_.back().hash) == entries_.size() - 1);
    bucket(entries_.back().hash) = entries_.back().next;
    count_bytes_ -= entries_.back().count.heap_bytes();
  }
}

std::size_t Cache::bytes() const {
  return entries_.size() * (sizeof(Entry) + 8) + key_start(entries_.size()) + count_bytes_;
}

void Cache::relink(std::size_t bucket_count) {
  assert((bucket_count & (bucket_count - 1)) == 0);  // `bucket` masks the hash.
  buckets_.assign(bucket_count, kNone);
  std::uint32_t index = 0;
  for (Entry& entry : entries_) entry.next = std::exchange(bucket(entry.hash), index++);
}

// Keeps the entries that were used after the median time, and compacts them and their keys in
// order.
void Cache::evict_half() {
  std::vector<std::uint64_t> sample;
  for (std::size_t index = 0; index < entries_.size();
       index += 1 + entries_.size() / kEvictionSample) {
    sample.push_back(entries_[index].used_at);
  }
  std::nth_element(sample.begin(), sample.begin() + sample.size() / 2, sample.end());
  const std::uint64_t median = sample[sample.size() / 2];

  std::size_t kept = 0, start = 0;
  count_bytes_ = 0;
  for (Entry& entry : entries_) {
    const std::size_t length = entry.key_end - start;
    start = entry.key_end;
    if (entry.used_at <= median) continue;
    std::memmove(keys_.data() + key_start(kept), keys_.data() + start - length, length);
    entry.key_end = key_start(kept) + length;
    count_bytes_ += entry.count.heap_bytes();
    entries_[kept++] = std::move(entry);
  }
  entries_.resize(kept);
  relink(buckets_.size());
  ++evictions_;
}

}  // namespace pbcount::search
