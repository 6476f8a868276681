// A growable array of trivially copyable values, for tables that reach gigabytes.
//
// Unlike std::vector, it does not initialise new values, and a large one is an anonymous memory
// mapping of its own. That grows by mremap, so it is never held twice. It also asks for transparent
// huge pages, which save most of the cost of page faults and TLB misses. Shrinking frees no memory,
// and growing may move the values.
#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cassert>
#include <cstdlib>
#include <cstring>
#include <new>
#include <type_traits>
#include <utility>

namespace pbcount {

template <typename T>
class Buffer {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  Buffer() = default;
  Buffer(Buffer&& other) noexcept { swap(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    Buffer(std::move(other)).swap(*this);
    return *this;
  }
  ~Buffer() { release(); }

  T* data() { return data_; }
  const T* data() const { return data_; }
  T& operator[](std::size_t index) { return data_[index]; }
  const T& operator[](std::size_t index) const { return data_[index]; }
  std::size_t size() const { return size_; }
  std::size_t bytes() const { return bytes_; }

  // Keeps the old values. New ones are not initialised.
  void resize(std::size_t size) {
    if (size * sizeof(T) > bytes_) grow(size * sizeof(T) + bytes_ / kGrowthDivisor);
    size_ = size;
  }
  void assign(std::size_t size, T value) {
    resize(size);
    std::fill_n(data_, size, value);
  }
  void push_back(T value) {
    resize(size_ + 1);
    data_[size_ - 1] = value;
  }
  void swap(Buffer& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(bytes_, other.bytes_);
  }

 private:
  // Growth adds the old capacity divided by this, beyond what was asked for. More headroom would
  // waste memory, and less would reallocate more often.
  static constexpr std::size_t kGrowthDivisor = 8;
  static constexpr std::size_t kHugePage = 2 << 20;
  // Buffers from this size on are mapped. A lower size would waste most of a huge page on a small
  // buffer, and a higher one would leave larger buffers to realloc, which may copy them.
#ifdef __SANITIZE_ADDRESS__
  static constexpr std::size_t kMappedFrom = 8 * kHugePage;  // The sanitizer guards only the heap.
#else
  static constexpr std::size_t kMappedFrom = kHugePage;
#endif

  bool mapped() const { return bytes_ >= kMappedFrom; }

  void grow(std::size_t bytes) {
    assert(bytes > bytes_);
    void* larger;
    if (bytes < kMappedFrom) {
      larger = std::realloc(data_, bytes);
      if (!larger) throw std::bad_alloc();
    } else {
      bytes = (bytes + kHugePage - 1) / kHugePage * kHugePage;
      larger = mapped() ? mremap(data_, bytes_, bytes, MREMAP_MAYMOVE)
                        : mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
                               -1, 0);
      if (larger == MAP_FAILED) throw std::bad_alloc();
      madvise(larger, bytes, MADV_HUGEPAGE);
      if (!mapped() && data_) {
        std::memcpy(larger, data_, size_ * sizeof(T));
        release();
      }
    }
    data_ = static_cast<T*>(larger);
    bytes_ = bytes;
  }

  void release() {
    if (mapped()) {
      munmap(data_, bytes_);
    } else {
      std::free(data_);
    }
  }

  T* data_ = nullptr;
  std::size_t size_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace pbcount
