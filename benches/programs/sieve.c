// Byte arrays with strided stores: the sieve of Eratosthenes.
#include <stdbool.h>
#include <stdio.h>

enum { LIMIT = 2000000, ROUNDS = 50 };

static bool composite[LIMIT];

static long count_primes(long limit) {
    for (long i = 0; i < limit; i++) composite[i] = false;
    long count = 0;
    for (long i = 2; i < limit; i++) {
        if (composite[i]) continue;
        count++;
        for (long multiple = i * i; multiple < limit; multiple += i) composite[multiple] = true;
    }
    return count;
}

int main(void) {
    long total = 0;
    for (long round = 0; round < ROUNDS; round++) total += count_primes(LIMIT - round * 1000);
    printf("%ld\n", total);
}
