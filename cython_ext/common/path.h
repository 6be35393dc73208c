/* The part of the kernel that is compiled once for each instruction set. The file that includes this defines:
 *
 *   vec, LANES                       a vector of LANES 64-bit words
 *   LANES_DOWN, LANES_UP             the lanes of two vectors end to end, from the first's last and second lane
 *   advance(v, in, out)              v moved up one lane: *in enters lane 0, and the last lane leaves to *out
 *   load_plane, store_plane          lane j is the 8 bytes at cells[j]
 *   load_planes, store_planes        lane j of h[0] and h[1] are the even and odd bytes of the 16 at
 *                                    cells[j] + offset; stores go from the last lane down to lane 0
 *   count_bits(v)                    the set bits of each lane
 *   count_halves(v), low_bits(v)     for each 16-bit number: its set bits; and that many low bits, up to 16
 *   sign_bits(v)                     a bit for each 32-bit number, which is all zeros or all ones
 *   times(v, factor)                 the low half of each lane, times a 32-bit factor
 *   dot_pairs(a, b)                  the products of 16-bit numbers below 2^15, added in pairs into 32 bits
 *   halves, high_half(v, factor)     the vector as 16-bit numbers, and the top half of their products
 *   TERNARY(a, b, c, table)          optional: any logic function of three vectors; and with it ROTATED(v, bits)
 */

#ifdef __LZCNT__
#define trailing_zeros _tzcnt_u64
#define leading_zeros _lzcnt_u64
#else
INLINE u64 trailing_zeros(u64 word) { return __builtin_ctzll(word | (u64)1 << 63); } /* any value will do for 0 */
INLINE u64 leading_zeros(u64 word) { return __builtin_clzll(word | 1) + !word; }
#endif

#include "generator.h"

#include "draw.h"
#include "hedge.h"
#include "measure.h"
#include "topple.h"
#include "sweep.h"
#include "own.h"
#include "descend.h"
#include "chance.h"
#include "box.h"
#include "list.h"
#include "sample.h"

#include "drives.h"

#define PATH(name) {name, draw_words, draw_columns, draw_rows, start, descend, measure, sample, drive_pile}
