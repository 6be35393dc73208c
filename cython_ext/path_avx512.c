/* The path for x86-64 processors with AVX-512 F, BW, DQ and VL. */
#ifdef __x86_64__
#include <immintrin.h>

#include "kernel.h"

#ifdef __clang__
#pragma clang attribute push( \
    __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,bmi,bmi2,lzcnt,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512bw,avx512dq,avx512vl,bmi,bmi2,lzcnt,popcnt")
#endif

enum { LANES = 8 };
typedef u64 vec __attribute__((vector_size(64)));

INLINE vec advance(vec v, const u64 *in, u64 *out) {
    __m512i turned = _mm512_alignr_epi64((__m512i)v, (__m512i)v, 7);
    _mm_storel_epi64((__m128i *)out, _mm512_castsi512_si128(turned));
    return (vec)_mm512_mask_set1_epi64(turned, 1, *in);
}

/* Lanes 0, 2, 4 and 6 of `cells`, 16 bytes of each. */
INLINE __m512i load_four(u8 *const *cells, size_t offset) {
    __m512i v = _mm512_castsi128_si512(_mm_loadu_si128((__m128i *)(cells[0] + offset)));
    v = _mm512_inserti32x4(v, _mm_loadu_si128((__m128i *)(cells[2] + offset)), 1);
    v = _mm512_inserti32x4(v, _mm_loadu_si128((__m128i *)(cells[4] + offset)), 2);
    return _mm512_inserti32x4(v, _mm_loadu_si128((__m128i *)(cells[6] + offset)), 3);
}

INLINE vec load_plane(u8 *const *cells) {
    return (vec)_mm512_unpacklo_epi64(load_four(cells, 0), load_four(cells + 1, 0));
}

INLINE void store_two(u8 *const *cells, __m128i h) {
    _mm_storeh_pi((__m64 *)cells[1], _mm_castsi128_ps(h));
    _mm_storel_epi64((__m128i *)cells[0], h);
}

INLINE void store_plane(u8 *const *cells, vec h) {
    store_two(cells + 6, _mm512_extracti32x4_epi32((__m512i)h, 3));
    store_two(cells + 4, _mm512_extracti32x4_epi32((__m512i)h, 2));
    store_two(cells + 2, _mm512_extracti32x4_epi32((__m512i)h, 1));
    store_two(cells, _mm512_castsi512_si128((__m512i)h));
}

INLINE void load_planes(u8 *const *cells, size_t offset, vec *h) {
    const __m512i order = _mm512_broadcast_i32x4(_mm_setr_epi8(0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15));
    __m512i even = _mm512_shuffle_epi8(load_four(cells, offset), order);
    __m512i odd = _mm512_shuffle_epi8(load_four(cells + 1, offset), order);
    h[0] = (vec)_mm512_unpacklo_epi64(even, odd), h[1] = (vec)_mm512_unpackhi_epi64(even, odd);
}

#define STORE_PAIR(pair)                                                                                \
    _mm_storeu_si128((__m128i *)(cells[2 * pair + 1] + offset), _mm512_extracti32x4_epi32(odd, pair)), \
    _mm_storeu_si128((__m128i *)(cells[2 * pair] + offset), _mm512_extracti32x4_epi32(even, pair))

INLINE void store_planes(u8 *const *cells, size_t offset, const vec *h) {
    __m512i even = _mm512_unpacklo_epi8((__m512i)h[0], (__m512i)h[1]);
    __m512i odd = _mm512_unpackhi_epi8((__m512i)h[0], (__m512i)h[1]);
    STORE_PAIR(3), STORE_PAIR(2), STORE_PAIR(1), STORE_PAIR(0);
}

/* Looks up 4 + the count of each low nibble and 4 - that of each high one, and sums their differences. */
INLINE vec count_bits(vec v) {
    const __m512i plus = _mm512_broadcast_i32x4(_mm_setr_epi8(4, 5, 5, 6, 5, 6, 6, 7, 5, 6, 6, 7, 6, 7, 7, 8));
    const __m512i minus = _mm512_sub_epi8(_mm512_set1_epi8(8), plus);
    return (vec)_mm512_sad_epu8(_mm512_shuffle_epi8(plus, (__m512i)(v & 0x0f0f0f0f0f0f0f0f)),
                                _mm512_shuffle_epi8(minus, (__m512i)(v >> 4 & 0x0f0f0f0f0f0f0f0f)));
}

#include "path.h"
const Path avx512_path = PATH("avx512");

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
