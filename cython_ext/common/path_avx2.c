/* The path for x86-64 processors with AVX2. */
#ifdef __x86_64__
#include <immintrin.h>

#include "direct.h"
#include "pile.h"

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,bmi,bmi2,lzcnt,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx2,bmi,bmi2,lzcnt,popcnt")
#endif

#include "vectors_256.h"
#include "path.h"
const Path avx2_path = PATH("avx2");

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
