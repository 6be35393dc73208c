/* The path for any processor: the compiler turns these 128-bit vectors into SSE2 or NEON. */
#include "direct.h"
#include "pile.h"
#ifdef __ARM_NEON
#include <arm_neon.h>
#elif defined __SSE2__
#include <emmintrin.h>
#endif

enum { LANES = 2 };
#define LANES_DOWN 1, 2
#define LANES_UP 1, 2
typedef u64 vec __attribute__((vector_size(16)));
typedef uint16_t halves __attribute__((vector_size(16)));
typedef u8 bytes __attribute__((vector_size(16)));

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector((bytes)(a), (bytes)(b), __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle((bytes)(a), (bytes)(b), (bytes){__VA_ARGS__})
#endif

INLINE vec advance(vec v, const void *in, void *out) {
    store_word(out, v[1]);
    return (vec){load_word(in), v[0]};
}

INLINE vec load_plane(u8 *const *cells) { return (vec){load_word(cells[0]), load_word(cells[1])}; }

INLINE void store_plane(u8 *const *cells, vec h) { store_word(cells[1], h[1]), store_word(cells[0], h[0]); }

INLINE void load_planes(u8 *const *cells, size_t offset, vec *h) {
    bytes a, b;
    memcpy(&a, cells[0] + offset, 16), memcpy(&b, cells[1] + offset, 16);
    h[0] = (vec)SHUFFLE(a, b, 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
    h[1] = (vec)SHUFFLE(a, b, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31);
}

INLINE void store_planes(u8 *const *cells, size_t offset, const vec *h) {
    bytes a = SHUFFLE(h[0], h[1], 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
    bytes b = SHUFFLE(h[0], h[1], 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
    memcpy(cells[1] + offset, &b, 16), memcpy(cells[0] + offset, &a, 16);
}

INLINE vec count_bits(vec v) {
#ifdef __ARM_NEON
    return (vec)vpaddlq_u32(vpaddlq_u16(vpaddlq_u8(vcntq_u8((uint8x16_t)v))));
#else
    v -= v >> 1 & 0x5555555555555555;
    v = (v & 0x3333333333333333) + (v >> 2 & 0x3333333333333333);
    v = (v + (v >> 4)) & 0x0f0f0f0f0f0f0f0f;
#ifdef __SSE2__
    return (vec)_mm_sad_epu8((__m128i)v, _mm_setzero_si128());
#else
    return v * 0x0101010101010101 >> 56;
#endif
#endif
}

INLINE halves count_halves(halves v) {
    v -= v >> 1 & 0x5555;
    v = (v & 0x3333) + (v >> 2 & 0x3333);
    return ((v + (v >> 4)) & 0x0f0f) * 0x0101 >> 8;
}

INLINE halves low_bits(halves n) {
    halves power = 1 - (n >> 4);
    for (int b = 0; b < 4; b++) power *= 1 + (n >> b & 1) * (u16)((1 << (1 << b)) - 1);
    return power - 1;
}

INLINE u32 sign_bits(vec v) {
#ifdef __SSE2__
    return _mm_movemask_ps((__m128)v);
#else
    const u64 bits = (v[0] & 0x200000001) | (v[1] & 0x800000004);
    return bits | bits >> 32;
#endif
}

INLINE vec times(vec v, u32 factor) {
#ifdef __ARM_NEON
    return (vec)vmull_n_u32(vmovn_u64((uint64x2_t)v), factor);
#elif defined __SSE2__
    return (vec)_mm_mul_epu32((__m128i)v, _mm_set1_epi64x(factor));
#else
    return (v & 0xffffffff) * factor;
#endif
}

INLINE halves high_half(halves v, u16 factor) {
#ifdef __SSE2__
    return (halves)_mm_mulhi_epu16((__m128i)v, _mm_set1_epi16(factor));
#else
    typedef u32 wide __attribute__((vector_size(32)));
    return __builtin_convertvector(__builtin_convertvector(v, wide) * factor >> 16, halves);
#endif
}

INLINE vec dot_pairs(halves a, halves b) {
#ifdef __SSE2__
    return (vec)_mm_madd_epi16((__m128i)a, (__m128i)b);
#else
    typedef u32 pairs __attribute__((vector_size(16)));
    return (vec)(((pairs)a & 0xffff) * ((pairs)b & 0xffff) + ((pairs)a >> 16) * ((pairs)b >> 16));
#endif
}

#include "path.h"
const Path portable_path = PATH("portable");
