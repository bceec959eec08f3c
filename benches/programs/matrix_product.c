// Nested arrays of floats: repeated products of square matrices.
#include <stdio.h>
#include <string.h>

enum { SIZE = 250, ROUNDS = 100 };

static double left[SIZE][SIZE], right[SIZE][SIZE], product[SIZE][SIZE];

static void multiply(void) {
    for (long i = 0; i < SIZE; i++) {
        for (long j = 0; j < SIZE; j++) product[i][j] = 0;
        for (long k = 0; k < SIZE; k++) {
            double factor = left[i][k];
            for (long j = 0; j < SIZE; j++) product[i][j] += factor * right[k][j];
        }
    }
}

int main(void) {
    for (long i = 0; i < SIZE; i++) {
        for (long j = 0; j < SIZE; j++) {
            left[i][j] = (i * j % 17) / 8.0;
            right[i][j] = ((i + 3 * j) % 11) / (5.0 * SIZE);
        }
    }
    for (long round = 0; round < ROUNDS; round++) {
        multiply();
        memcpy(left, product, sizeof left);
    }
    double trace = 0;
    for (long i = 0; i < SIZE; i++) trace += product[i][i];
    printf("%.9f\n", trace);
}
