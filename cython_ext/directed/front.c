/* The memory of a front. */
#include <stdlib.h>

#include "kernel.h"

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
        if (RESIZE(f->avalanche, room) || RESIZE(f->change, room) || RESIZE(f->awkward, room)) return -1;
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

void front_free(Front *f) {
    RELEASE(f->mask), RELEASE(f->key), RELEASE(f->count), RELEASE(f->at);
    RELEASE(f->spare_mask), RELEASE(f->spare_key);
    RELEASE(f->avalanche), RELEASE(f->change), RELEASE(f->awkward);
}
