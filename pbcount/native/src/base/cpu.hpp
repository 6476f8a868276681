// The choice, at run time, between a loop's AVX2 build and its portable one.
#pragma once

#include <cstdlib>

#if defined(__x86_64__)
#define PBCOUNT_AVX2 __attribute__((target("avx2,popcnt,bmi,bmi2,fma"), flatten))
#else
#define PBCOUNT_AVX2
#endif

namespace pbcount {

// Setting PBCOUNT_PORTABLE in the environment turns the vector paths off.
inline bool use_avx2() {
#if defined(__x86_64__)
  return !std::getenv("PBCOUNT_PORTABLE") && __builtin_cpu_supports("avx2") &&
         __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("fma");
#else
  return false;
#endif
}

template <typename Loop>
PBCOUNT_AVX2 auto run_with_avx2(const Loop& loop) {
  return loop();
}

// Runs `loop`, which is compiled twice: once inlined into a function that may use AVX2.
template <typename Loop>
auto run_vectorised(bool avx2, const Loop& loop) {
  return avx2 ? run_with_avx2(loop) : loop();
}

}  // namespace pbcount
