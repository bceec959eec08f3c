// An allocator that never frees, and whose header would mislead the C library's.
#include <stddef.h>
#include <string.h>

static _Alignas(16) char heap[1 << 27];
static size_t top;

void *calloc(size_t count, size_t size) {
    size_t *header = (size_t *)(heap + top);
    top += 16 + ((count * size + 15) & ~15ul);
    header[0] = count * size;
    header[1] = 0x7A110CA7EDA110C0ul;
    return header + 2;
}

void *malloc(size_t size) { return calloc(1, size); }

void free(void *block) { (void)block; }

void *realloc(void *old, size_t size) {
    size_t had = old ? ((size_t *)old)[-2] : 0;
    return old ? memcpy(malloc(size), old, had < size ? had : size) : malloc(size);
}
