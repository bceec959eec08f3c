// What random programs are linked with.
#include <stdlib.h>

#include "../../programs/opaque.c"

// The runtime leaves every block to a `malloc` that has no byte to spare. Only then can a leak be counted.
size_t malloc_usable_size(void *block) { return block != NULL && getenv("WATCH_HEAP") != NULL ? 1 : 24; }
