// Counts the bytes that a program allocates and copies. The linker's `--wrap` sends its calls here.
#include <stdint.h>
#include <stdio.h>

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *old, size_t size);
void *__real_memcpy(void *to, const void *from, size_t size);
void *__real_memmove(void *to, const void *from, size_t size);

static size_t bytes;

void *__wrap_malloc(size_t size) {
    bytes += size;
    return __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size) {
    bytes += count * size;
    return __real_calloc(count, size);
}

// It counts in full, since the block may have to move.
void *__wrap_realloc(void *old, size_t size) {
    bytes += size;
    return __real_realloc(old, size);
}

void *__wrap_memcpy(void *to, const void *from, size_t size) {
    bytes += size;
    return __real_memcpy(to, from, size);
}

void *__wrap_memmove(void *to, const void *from, size_t size) {
    bytes += size;
    return __real_memmove(to, from, size);
}

void restart_meter(void) { bytes = 0; }
void report_meter(void) { printf("%zu\n", bytes); }

// Hides a size from the optimiser.
int64_t opaque(int64_t x) { return x; }
