#include "base/memory.h"

#include <stdio.h>

static void *checked(void *memory) {
    if (!memory) {
        (void)fputs("out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *tl_allocate(size_t count, size_t size) {
    return checked(calloc(count ? count : 1, size));
}

void *tl_clone(const void *items, size_t count, size_t size) {
    void *copy = tl_allocate(count, size);
    if (count) {
        memcpy(copy, items, count * size);
    }
    return copy;
}

void *tl_grow(void *items, size_t count, size_t size) {
    /* The capacity is the next power of two, so it need not be stored. */
    if ((count & (count - 1)) == 0) {
        items = checked(reallocarray(items, count ? 2 * count : 1, size));
    }
    memset((char *)items + count * size, 0, size);
    return items;
}

void *tl_resize(void *items, size_t count, size_t size) {
    return checked(reallocarray(items, count ? count : 1, size));
}

char *tl_strdup(const char *text) {
    return checked(strdup(text));
}

void tl_free_all(void **pointers, size_t count) {
    for (size_t i = 0; i < count; i++) {
        free(pointers[i]);
    }
}
