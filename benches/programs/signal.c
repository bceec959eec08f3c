// Element-wise loops and conversions: mixes, smooths and quantises samples.
#include "support.h"

enum { ROUNDS = 20000 };

static float *copy(const float *samples, long count) {
    return memcpy(malloc(count * sizeof *samples), samples, count * sizeof *samples);
}

static void mix(float *into, const float *from, long count, float share) {
    for (long i = 0; i < count; i++) into[i] = into[i] * (1 - share) + from[i] * share;
}

static float *smoothed(const float *samples, long count) {
    float *result = copy(samples, count);
    for (long i = 1; i < count - 1; i++) result[i] = (samples[i - 1] + 2 * samples[i] + samples[i + 1]) * 0.25f;
    return result;
}

static int *quantised(const float *samples, long count) {
    int *levels = malloc(count * sizeof *levels);
    for (long i = 0; i < count; i++) levels[i] = samples[i] * 255;
    return levels;
}

static int energy(const int *levels, long count) {
    int sum = 0;
    for (long i = 0; i < count; i++) sum += levels[i] * levels[i];
    return sum;
}

int main(void) {
    long count = 4000 + random_below(100), total = 0;
    float *noise = malloc(count * sizeof *noise);
    for (long i = 0; i < count; i++) noise[i] = (float)random_below(1000) / 1000;
    float *signal = copy(noise, count);
    for (long round = 0; round < ROUNDS; round++) {
        float *next = smoothed(signal, count);
        free(signal);
        signal = next;
        mix(signal, noise, count, (float)(round % 8) / 16);
        int *levels = quantised(signal, count);
        total += energy(levels, count);
        free(levels);
    }
    printf("%ld\n", total);
}
