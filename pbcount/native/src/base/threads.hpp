// Fork-join parallelism on the cores of an Allowance (a call's memory, cores and cancellation
// check).
//
// The work is cut into numbered parts, which threads take from a shared atomic counter. There is no
// thread pool: each call starts threads for the cores that are idle, and joins them before it
// returns, so that a later fork() inherits none. Calls may nest, and all levels draw on the same
// count of idle cores. Only the calling thread runs the allowance's check, which may enter Python.
// The other threads just watch a stop flag.
#pragma once

#include <algorithm>
#include <functional>

#include "base/allowance.hpp"

namespace pbcount {

// The memory to set aside for each further core, for its stack and buffers. More would leave less
// for the engine's data, and less would risk exceeding the limit.
constexpr std::size_t kBytesPerCore = 4 << 20;

// Calls work(part, the thread's allowance) for each part, on this thread and on the idle cores. An
// exception in one part stops the others at their next check, and is rethrown here.
void share(std::size_t parts, Allowance& allowance,
           const std::function<void(std::size_t, Allowance&)>& work);

// Whether PBCOUNT_SMALLEST_PARTS is set in the environment, which lets tests run even tiny inputs
// in parallel.
bool wants_smallest_parts();

// The number of parts into which to cut this many steps. It is 1 if a thread would not pay off.
inline std::size_t parts_for(double steps, std::size_t parts_per_core, const Allowance& allowance) {
  // Smaller parts make smaller jobs parallel, but may cost less than starting a thread does.
  constexpr double kStepsPerPart = 60'000;
  if (allowance.cores() == 1 || parts_per_core == 0) return 1;
  const double parts = steps / (wants_smallest_parts() ? 1 : kStepsPerPart);
  return std::clamp<double>(parts, 1, allowance.cores() * parts_per_core);
}

// Calls work(begin, end, the thread's allowance) for ranges that partition [0, count).
template <typename Work>
void share_range(std::size_t count, double steps_each, Allowance& allowance, const Work& work) {
  // More parts even out the threads' shares of the work, but each has an overhead.
  constexpr std::size_t kPartsPerCore = 8;
  const std::size_t parts = parts_for(count * steps_each, kPartsPerCore, allowance);
  if (parts == 1) return work(std::size_t{0}, count, allowance);
  share(parts, allowance, [&](std::size_t part, Allowance& own) {
    work(count * part / parts, count * (part + 1) / parts, own);
  });
}

// If the address space is limited, makes all threads share one malloc arena. Otherwise glibc would
// reserve 64 MiB of it for each new thread.
void share_one_heap();

}  // namespace pbcount
