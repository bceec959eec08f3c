// Calls and little else: Fibonacci numbers, Takeuchi's function and Ackermann's.
#include <stdio.h>

static long fibonacci(long n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

static long takeuchi(long x, long y, long z) {
    return y < x ? takeuchi(takeuchi(x - 1, y, z), takeuchi(y - 1, z, x), takeuchi(z - 1, x, y)) : z;
}

static long ackermann(long m, long n) {
    if (m == 0) return n + 1;
    return ackermann(m - 1, n == 0 ? 1 : ackermann(m, n - 1));
}

int main(void) {
    for (long n = 7; n < 11; n++) printf("%ld %ld %ld\n", fibonacci(n + 28), takeuchi(3 * n, 2 * n, n), ackermann(3, n));
}
