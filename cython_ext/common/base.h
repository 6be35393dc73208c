/* The types that all kernels share. */
#ifndef DASP_BASE_H
#define DASP_BASE_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the kernel needs a little-endian processor"
#endif

#define INLINE static inline __attribute__((always_inline))
#define APART static __attribute__((noinline)) /* for a loop that needs every register */

typedef uint8_t u8;
typedef uint16_t u16 __attribute__((may_alias));
typedef uint32_t u32;
typedef uint64_t u64;

enum { MT_WORDS = 624 };

/* numpy's MT19937 state. */
typedef struct {
    u32 key[MT_WORDS], position;
} Generator;

INLINE u32 least(u32 a, u32 b) { return a < b ? a : b; }
INLINE u32 most(u32 a, u32 b) { return a > b ? a : b; }

#endif
