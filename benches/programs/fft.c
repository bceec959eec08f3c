// Complex arithmetic on a small struct: transforms a signal and back, many times.
#include <math.h>

#include "support.h"

enum { SIZE = 4096, ROUNDS = 2500 };

typedef struct {
    double re, im;
} Complex;

static Complex add(Complex a, Complex b) { return (Complex){a.re + b.re, a.im + b.im}; }

static Complex subtract(Complex a, Complex b) { return (Complex){a.re - b.re, a.im - b.im}; }

static Complex multiply(Complex a, Complex b) { return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }

static void transform(Complex *signal, long n, const Complex *roots) {
    for (long i = 1, j = 0; i < n; i++) {
        long bit = n >> 1;
        for (; j & bit; bit >>= 1) j ^= bit;
        j ^= bit;
        if (i < j) {
            Complex first = signal[i];
            signal[i] = signal[j];
            signal[j] = first;
        }
    }
    for (long half = 1; half < n; half *= 2) {
        long stride = n / (2 * half);
        for (long start = 0; start < n; start += 2 * half) {
            for (long k = 0; k < half; k++) {
                Complex even = signal[start + k], odd = multiply(signal[start + k + half], roots[k * stride]);
                signal[start + k] = add(even, odd);
                signal[start + k + half] = subtract(even, odd);
            }
        }
    }
}

int main(void) {
    Complex *roots = malloc(SIZE * sizeof *roots), *signal = malloc(SIZE * sizeof *signal);
    for (long i = 0; i < SIZE; i++) {
        double angle = 2 * M_PI * i / SIZE;
        roots[i] = (Complex){cos(angle), -sin(angle)};
        signal[i] = (Complex){random_below(1000), 0};
    }
    for (long round = 0; round < ROUNDS; round++) {
        transform(signal, SIZE, roots);
        for (long i = 0; i < SIZE; i++) signal[i].im = -signal[i].im;
        transform(signal, SIZE, roots);
        for (long i = 0; i < SIZE; i++) signal[i] = (Complex){signal[i].re / SIZE, -signal[i].im / SIZE};
    }
    double total = 0;
    for (long i = 0; i < SIZE; i++) total += signal[i].re + signal[i].im;
    printf("%.6f\n", total);
}
