/* The path for x86-64 processors with AVX-512. It uses their three-input logic and 32 registers, but on
 * 256-bit vectors: eight rows at once overflow the L1 cache, and are slower than four. */
#ifdef __x86_64__
#include <immintrin.h>

#include "direct.h"
#include "pile.h"

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512vl,bmi,bmi2,lzcnt,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512vl,bmi,bmi2,lzcnt,popcnt,prefer-vector-width=256,tune=skylake-avx512")
#endif

#define TERNARY(a, b, c, table) (vec) _mm256_ternarylogic_epi64((__m256i)(a), (__m256i)(b), (__m256i)(c), table)
#define ROTATED(v, bits) (vec) _mm256_rol_epi64((__m256i)(v), bits)

#include "vectors_256.h"
#include "path.h"
const Path avx512_path = PATH("avx512");

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
