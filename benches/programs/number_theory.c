// Division by variables and by constants: common divisors, modular powers and sums of digits.
#include <stdio.h>

enum { LIMIT = 1000000, PRIME = 1000000007 };

static long gcd(long a, long b) { return b == 0 ? a : gcd(b, a % b); }

static long power(long base, long exponent, long modulus) {
    long result = 1;
    for (; exponent > 0; exponent /= 2) {
        if (exponent % 2 == 1) result = result * base % modulus;
        base = base * base % modulus;
    }
    return result;
}

static long digit_sum(long n) {
    long sum = 0;
    for (; n != 0; n /= 10) sum += n % 10;
    return sum;
}

int main(void) {
    long total = 0;
    for (long n = 2; n < LIMIT; n++) total += gcd(total % LIMIT, n) + power(2, n - 1, n) + digit_sum(power(n, n, PRIME));
    printf("%ld\n", total);
}
