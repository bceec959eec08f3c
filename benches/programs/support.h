// What the twins share: the generator of `support/random.tct`, and a growable array for C.
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static inline long random_below(long limit) {
    static uint64_t state = 1;
    state = state * 6364136223846793005 + 1442695040888963407;
    return (long)(state >> 33) % limit;
}

#ifndef __cplusplus
#define VECTOR(T)              \
    struct {                   \
        T *items;              \
        long length, capacity; \
    }

#define RESERVE(vector, more)                                                                        \
    do {                                                                                             \
        if ((vector)->length + (more) > (vector)->capacity) {                                        \
            (vector)->capacity = 2 * (vector)->capacity + (more) + 3;                                \
            (vector)->items = realloc((vector)->items, (vector)->capacity * sizeof *(vector)->items); \
        }                                                                                            \
    } while (0)

#define APPEND(vector, item)                          \
    do {                                              \
        RESERVE(vector, 1);                           \
        (vector)->items[(vector)->length++] = (item); \
    } while (0)

typedef VECTOR(char) Text;

static inline void append_text(Text *text, const char *more) {
    long count = strlen(more);
    RESERVE(text, count + 1);
    memcpy(text->items + text->length, more, count + 1);
    text->length += count;
}
#endif
