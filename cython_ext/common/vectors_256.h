/* The primitives of path.h on x86-64's 256-bit vectors. */

enum { LANES = 4 };
#define LANES_DOWN 3, 4, 5, 6
#define LANES_UP 1, 2, 3, 4
typedef u64 vec __attribute__((vector_size(32)));
typedef uint16_t halves __attribute__((vector_size(32)));

INLINE vec advance(vec v, const void *in, void *out) {
    __m256i turned = _mm256_permute4x64_epi64((__m256i)v, _MM_SHUFFLE(2, 1, 0, 3));
    _mm_storel_epi64((__m128i *)out, _mm256_castsi256_si128(turned));
#ifdef TERNARY
    return (vec)_mm256_mask_set1_epi64(turned, 1, load_word(in));
#else
    return (vec)_mm256_blend_epi32(turned, _mm256_set1_epi64x(load_word(in)), 0x03);
#endif
}

INLINE vec load_plane(u8 *const *cells) {
    __m256i h = _mm256_castsi128_si256(_mm_loadl_epi64((__m128i *)cells[0]));
    h = _mm256_blend_epi32(h, _mm256_set1_epi64x(load_word(cells[1])), 0x0c);
    h = _mm256_blend_epi32(h, _mm256_set1_epi64x(load_word(cells[2])), 0x30);
    return (vec)_mm256_blend_epi32(h, _mm256_set1_epi64x(load_word(cells[3])), 0xc0);
}

INLINE void store_two(u8 *low, u8 *high, __m128i h) {
    _mm_storeh_pi((__m64 *)high, _mm_castsi128_ps(h));
    _mm_storel_epi64((__m128i *)low, h);
}

INLINE void store_plane(u8 *const *cells, vec h) {
    store_two(cells[2], cells[3], _mm256_extracti128_si256((__m256i)h, 1));
    store_two(cells[0], cells[1], _mm256_castsi256_si128((__m256i)h));
}

/* Two lanes' cells, each sorted into plane 0 and then plane 1. */
INLINE __m256i load_sorted(const u8 *low, const u8 *high) {
    const __m128i order = _mm_setr_epi8(0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15);
    __m256i both = _mm256_inserti128_si256(_mm256_castsi128_si256(_mm_loadu_si128((__m128i *)low)),
                                           _mm_loadu_si128((__m128i *)high), 1);
    return _mm256_shuffle_epi8(both, _mm256_broadcastsi128_si256(order));
}

INLINE void load_planes(u8 *const *cells, size_t offset, vec *h) {
    __m256i even = load_sorted(cells[0] + offset, cells[2] + offset);
    __m256i odd = load_sorted(cells[1] + offset, cells[3] + offset);
    h[0] = (vec)_mm256_unpacklo_epi64(even, odd), h[1] = (vec)_mm256_unpackhi_epi64(even, odd);
}

INLINE void store_planes(u8 *const *cells, size_t offset, const vec *h) {
    __m256i even = _mm256_unpacklo_epi8((__m256i)h[0], (__m256i)h[1]);
    __m256i odd = _mm256_unpackhi_epi8((__m256i)h[0], (__m256i)h[1]);
    _mm_storeu_si128((__m128i *)(cells[3] + offset), _mm256_extracti128_si256(odd, 1));
    _mm_storeu_si128((__m128i *)(cells[2] + offset), _mm256_extracti128_si256(even, 1));
    _mm_storeu_si128((__m128i *)(cells[1] + offset), _mm256_castsi256_si128(odd));
    _mm_storeu_si128((__m128i *)(cells[0] + offset), _mm256_castsi256_si128(even));
}

/* Looks up 4 + the count of each low nibble and 4 - that of each high one, and sums their differences. */
INLINE vec count_bits(vec v) {
    const __m256i plus = _mm256_broadcastsi128_si256(_mm_setr_epi8(4, 5, 5, 6, 5, 6, 6, 7, 5, 6, 6, 7, 6, 7, 7, 8));
    const __m256i minus = _mm256_sub_epi8(_mm256_set1_epi8(8), plus);
    return (vec)_mm256_sad_epu8(_mm256_shuffle_epi8(plus, (__m256i)(v & 0x0f0f0f0f0f0f0f0f)),
                                _mm256_shuffle_epi8(minus, (__m256i)(v >> 4 & 0x0f0f0f0f0f0f0f0f)));
}

INLINE halves count_halves(halves v) {
    const __m256i ones = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const __m256i bytes = _mm256_add_epi8(_mm256_shuffle_epi8(ones, (__m256i)(v & 0x0f0f)),
                                          _mm256_shuffle_epi8(ones, (__m256i)(v >> 4 & 0x0f0f)));
    return (halves)_mm256_maddubs_epi16(bytes, _mm256_set1_epi8(1));
}

/* The low byte looks up n - 1 and the high byte n - 9; a negative index gives 0. */
INLINE halves low_bits(halves n) {
    const __m256i masks = _mm256_broadcastsi128_si256(_mm_set_epi64x(-1, 0xff7f3f1f0f070301));
    return (halves)_mm256_shuffle_epi8(masks, _mm256_sub_epi8((__m256i)(n | n << 8), _mm256_set1_epi16(0x0901)));
}

INLINE u32 sign_bits(vec v) { return _mm256_movemask_ps((__m256)v); }

INLINE vec times(vec v, u32 factor) { return (vec)_mm256_mul_epu32((__m256i)v, _mm256_set1_epi64x(factor)); }

INLINE halves high_half(halves v, u16 factor) {
    return (halves)_mm256_mulhi_epu16((__m256i)v, _mm256_set1_epi16(factor));
}

INLINE vec dot_pairs(halves a, halves b) { return (vec)_mm256_madd_epi16((__m256i)a, (__m256i)b); }
