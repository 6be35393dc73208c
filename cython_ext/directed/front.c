/* The memory of a front, and a table to read its words with. */
#include "kernel.h"

u32 byte_powers[8][256];

__attribute__((constructor)) static void fill_byte_powers(void) {
    for (u32 x = 0; x < 64; x++)
        for (u32 bits = 0; bits < 256; bits++)
            if (bits >> x % 8 & 1) byte_powers[x / 8][bits] += 2 * x + 1 + ((3 * x * x + 3 * x + 1) << CUBES_SHIFT);
}

/* Resizes an array that has a margin at each end. */
static int resize(void *array, size_t items, size_t item_size) {
    char *old;
    memcpy(&old, array, sizeof old);
    size_t margin = MARGIN * item_size;
    char *grown = realloc(old ? old - margin : NULL, items * item_size + 2 * margin);
    if (!grown) return -1;
    memset(grown, 0, margin);
    grown += margin;
    memcpy(array, &grown, sizeof grown);
    return 0;
}

#define RESIZE(array, items) resize(&(array), items, sizeof *(array))
#define RELEASE(array) free((array) ? (array) - MARGIN : NULL)

int front_reserve(Front *f, size_t words, size_t avalanches) {
    if (words >= f->word_room) {
        size_t room = words + words / 2 + 64;
        if (RESIZE(f->mask, room) || RESIZE(f->key, room) || RESIZE(f->count, room) || RESIZE(f->at, room) ||
            RESIZE(f->spare_mask, room) || RESIZE(f->spare_key, room))
            return -1;
        f->word_room = room;
    }
    if (avalanches >= f->avalanche_room) {
        size_t room = avalanches + avalanches / 2 + 64;
        if (RESIZE(f->avalanche, room) || RESIZE(f->change, room) || RESIZE(f->number, room) ||
            RESIZE(f->awkward, room))
            return -1;
        f->avalanche_room = room;
    }
    return 0;
}

/* Adds the avalanches of later drives that have reached the same row. */
int front_append(Front *f, const Front *more) {
    if (front_reserve(f, f->words + more->words, f->avalanches + more->avalanches)) return -1;
    memcpy(f->mask + f->words, more->mask, more->words * sizeof *f->mask);
    for (size_t i = 0; i < more->words; i++) f->key[f->words + i] = more->key[i] + ((u64)f->avalanches << 32);
    memcpy(f->avalanche + f->avalanches, more->avalanche, more->avalanches * sizeof *f->avalanche);
    memset(f->change + f->avalanches, 0, more->avalanches * sizeof *f->change);
    if (more->words) f->row = f->read = more->row;
    f->words += more->words, f->avalanches += more->avalanches;
    return 0;
}

/* Empties it for another lattice, which may be wider. */
void front_clear(Front *f) {
    free(f->landed), f->landed = NULL;
    f->words = f->avalanches = 0;
}

void front_free(Front *f) {
    RELEASE(f->mask), RELEASE(f->key), RELEASE(f->count), RELEASE(f->at);
    RELEASE(f->spare_mask), RELEASE(f->spare_key);
    RELEASE(f->avalanche), RELEASE(f->change), RELEASE(f->number), RELEASE(f->awkward);
    free(f->landed);
}
