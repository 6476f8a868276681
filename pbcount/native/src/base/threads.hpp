// Shares work out among the cores of an allowance.
#pragma once

#include <algorithm>
#include <functional>

#include "base/allowance.hpp"

namespace pbcount {

// What each further core takes from the memory: a stack, and buffers of its own.
constexpr std::size_t kBytesPerCore = 4 << 20;

// Calls work(part, its allowance) for each part, on this thread and on each core that is idle.
// Calls may nest. Only this thread checks in with Python, and an exception stops all parts.
void share(std::size_t parts, Allowance& allowance,
           const std::function<void(std::size_t, Allowance&)>& work);

// Setting PBCOUNT_SMALLEST_PARTS in the environment lets tests share out tiny tables.
bool wants_smallest_parts();

// How many parts to make of so many steps: one, unless they are worth starting a thread.
inline std::size_t parts_for(double steps, std::size_t parts_per_core, const Allowance& allowance) {
  constexpr double kStepsPerPart = 60'000;
  if (allowance.cores() == 1 || parts_per_core == 0) return 1;
  const double parts = steps / (wants_smallest_parts() ? 1 : kStepsPerPart);
  return std::clamp<double>(parts, 1, allowance.cores() * parts_per_core);
}

// Calls work(begin, end, its allowance) for ranges that make up 0 to `count`.
template <typename Work>
void share_range(std::size_t count, double steps_each, Allowance& allowance, const Work& work) {
  const std::size_t parts = parts_for(count * steps_each, 8, allowance);
  if (parts == 1) return work(std::size_t{0}, count, allowance);
  share(parts, allowance, [&](std::size_t part, Allowance& own) {
    work(count * part / parts, count * (part + 1) / parts, own);
  });
}

// Under a limit on the address space, this keeps each new thread from reserving a heap of 64 MiB.
void share_one_heap();

}  // namespace pbcount
