/* Allocation that cannot fail: out of memory ends the process with a message. Release with free. */
#ifndef TL_BASE_MEMORY_H
#define TL_BASE_MEMORY_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* A zeroed array; never NULL, even of no items. */
#define TL_NEW(type, count) ((type *)tl_allocate((size_t)(count), sizeof(type)))
#define TL_CLONE(type, items, count) ((type *)tl_clone(items, (size_t)(count), sizeof(type)))
#define TL_COPY(to, from, count) memcpy(to, from, (size_t)(count) * sizeof *(to))
#define TL_ZERO(items, count) memset(items, 0, (size_t)(count) * sizeof *(items))

/* Appends a zeroed item to an array that has only ever been grown this way from NULL, raises
 * `count` by one, and gives the item's address. Earlier addresses into the array go stale. */
#define TL_APPEND(items, count)                                                                    \
    ((items) = tl_grow(items, (size_t)(count), sizeof *(items)), &(items)[(count)++])

/* Frees each of its arguments. */
#define TL_FREE(...)                                                                               \
    tl_free_all((void *[]){__VA_ARGS__}, sizeof((void *[]){__VA_ARGS__}) / sizeof(void *))

void tl_free_all(void **pointers, size_t count);
void *tl_allocate(size_t count, size_t size) __attribute__((returns_nonnull));
void *tl_clone(const void *items, size_t count, size_t size) __attribute__((returns_nonnull));
void *tl_grow(void *items, size_t count, size_t size) __attribute__((returns_nonnull));
void *tl_resize(void *items, size_t count, size_t size) __attribute__((returns_nonnull));
char *tl_strdup(const char *text) __attribute__((returns_nonnull));

/* A run of bytes. Each function says who frees `data`. */
typedef struct {
    uint8_t *data;
    size_t size;
} tl_bytes;

#endif
