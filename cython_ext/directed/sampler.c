/* The set-up and the memory of the direct engine. */
#include "direct.h"

/* `s` is all zeros. `threshold` is 0 for a deterministic rule. */
void sampler_init(Sampler *s, const int *weights, const u64 *offsets, int neighbours, int threshold, int boxed) {
    int total = 0;
    for (int j = 0; j < neighbours; j++) s->limits[j] = total += s->weights[j] = weights[j], s->offsets[j] = offsets[j];
    s->K = threshold ? threshold : total, s->stochastic = threshold > 0;
    s->neighbours = neighbours, s->boxed = boxed;
    for (int j = 0; j < neighbours; j++) {
        s->span_x = most(s->span_x, (u32)offsets[j]);
        s->span_y = most(s->span_y, offsets[j] >> 32);
    }
    s->band = s->span_y || s->span_x > 2 ? 4 : 8;
    /* The top half of a product, shifted, is the quotient of any number below 2^15. */
    s->shift = 31 - __builtin_clz(s->K - 1);
    s->multiplier = ((1 << (16 + s->shift)) + s->K - 1) / s->K;
    shape_init(&s->heights.block, &s->K, 1, DIGIT_BLOCK);
    shape_init(&s->choice_block, &total, 1, DIGIT_BLOCK);
    s->next_choice = DIGIT_BLOCK / (total == 2 ? 16 : 8);
}

int grow_buffer(Buffer *buffer, size_t bytes) {
    bytes += bytes / 4;
    char *grown = realloc(buffer->data, bytes);
    if (!grown) return -1;
    memset(grown + buffer->bytes, 0, bytes - buffer->bytes);
    *buffer = (Buffer){grown, bytes};
    return 0;
}

void sampler_free(Sampler *s) {
    Buffer *buffers[] = {&s->heights.buffer, &s->times, &s->spare_times, &s->keys, &s->children,
                         &s->table, &s->reached};
    for (size_t i = 0; i < sizeof buffers / sizeof *buffers; i++) free(buffers[i]->data);
    for (int j = 0; j < MAX_TAPS; j++) free(s->shares[j].data);
}
