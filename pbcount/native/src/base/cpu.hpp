// Run-time CPU dispatch. A loop is compiled both for AVX2 and portably, so that one binary runs on
// any processor and still uses vector instructions where they exist.
#pragma once

#include <cstdlib>

#if defined(__x86_64__)
#define PBCOUNT_AVX2 __attribute__((target("avx2,popcnt,bmi,bmi2,fma"), flatten))
#else
#define PBCOUNT_AVX2
#endif

namespace pbcount {

// Whether to run the AVX2 builds. Setting PBCOUNT_PORTABLE in the environment turns them off.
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

// Runs `loop`, which is compiled twice: portably here, and for AVX2 by being inlined into
// `run_with_avx2`, whose `flatten` attribute also inlines what the loop calls.
template <typename Loop>
auto run_vectorised(bool avx2, const Loop& loop) {
  return avx2 ? run_with_avx2(loop) : loop();
}

}  // namespace pbcount
