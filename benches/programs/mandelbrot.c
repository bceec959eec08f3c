// A tight scalar float loop: escape times over the Mandelbrot set.
#include <stdio.h>

enum { SIZE = 1200, MAX_STEPS = 200 };

static long escape_time(double real, double imaginary) {
    double x = 0, y = 0;
    for (long step = 0; step < MAX_STEPS; step++) {
        if (x * x + y * y > 4) return step;
        double next_x = x * x - y * y + real;
        y = 2 * x * y + imaginary;
        x = next_x;
    }
    return MAX_STEPS;
}

int main(void) {
    long total = 0;
    for (long row = 0; row < SIZE; row++)
        for (long column = 0; column < SIZE; column++)
            total += escape_time(2.5 * column / SIZE - 2, 2.5 * row / SIZE - 1.25);
    printf("%ld\n", total);
}
