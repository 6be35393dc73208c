/* The choice of instruction set, at run time: a cluster's login and compute nodes often differ. */
#include "kernel.h"
#ifdef __x86_64__
#include <cpuid.h>
#endif

extern const Path portable_path, avx2_path, avx512_path;

const Path *usable_path(int index) {
#ifdef __x86_64__
#define HAS __builtin_cpu_supports
    unsigned a, b, c, d;
    int lzcnt = __get_cpuid(0x80000001, &a, &b, &c, &d) && c & 1 << 5;
    int avx2 = HAS("avx2") && HAS("bmi") && HAS("bmi2") && HAS("popcnt") && lzcnt;
    int avx512 = avx2 && HAS("avx512f") && HAS("avx512vl");
    if (avx512 && !index--) return &avx512_path;
    if (avx2 && !index--) return &avx2_path;
#endif
    return index ? NULL : &portable_path;
}
