#include <stdlib.h>

__attribute__((constructor(101))) static void before_the_runtime(void) { setenv("TERCET_EARLY", "1", 1); }
