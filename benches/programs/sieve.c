// Byte arrays with strided stores: the sieve of Eratosthenes.
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { LIMIT = 2000000, ROUNDS = 50 };

static long count_primes(long limit) {
    bool *composite = calloc(limit, sizeof *composite);
    long count = 0;
    for (long i = 2; i < limit; i++) {
        if (composite[i]) continue;
        count++;
        for (long multiple = i * i; multiple < limit; multiple += i) composite[multiple] = true;
    }
    free(composite);
    return count;
}

int main(void) {
    long total = 0;
    for (long round = 0; round < ROUNDS; round++) total += count_primes(LIMIT - round * 1000);
    printf("%ld\n", total);
}
