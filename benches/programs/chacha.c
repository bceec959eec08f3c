// 32-bit adds, exclusive ors and rotations: the ChaCha20 key stream.
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum { BLOCKS = 2000000 };

static inline uint32_t rotate(uint32_t word, uint32_t count) { return word << count | word >> (32 - count); }

static inline void quarter_round(uint32_t *words, long a, long b, long c, long d) {
    words[a] += words[b];
    words[d] = rotate(words[d] ^ words[a], 16);
    words[c] += words[d];
    words[b] = rotate(words[b] ^ words[c], 12);
    words[a] += words[b];
    words[d] = rotate(words[d] ^ words[a], 8);
    words[c] += words[d];
    words[b] = rotate(words[b] ^ words[c], 7);
}

static void block(const uint32_t input[16], uint32_t output[16]) {
    memcpy(output, input, 16 * sizeof(uint32_t));
    for (long round = 0; round < 10; round++) {
        quarter_round(output, 0, 4, 8, 12);
        quarter_round(output, 1, 5, 9, 13);
        quarter_round(output, 2, 6, 10, 14);
        quarter_round(output, 3, 7, 11, 15);
        quarter_round(output, 0, 5, 10, 15);
        quarter_round(output, 1, 6, 11, 12);
        quarter_round(output, 2, 7, 8, 13);
        quarter_round(output, 3, 4, 9, 14);
    }
    for (long i = 0; i < 16; i++) output[i] += input[i];
}

int main(void) {
    uint32_t state[16] = {0x61707865, 0x3320646e, 0x79622d32, 0x6b206574, 1, 2, 3, 4, 5, 6, 7, 8, 0, 0, 0, 0};
    uint32_t checksum = 0;
    for (long i = 0; i < BLOCKS; i++) {
        uint32_t output[16];
        state[12]++;
        block(state, output);
        for (long j = 0; j < 16; j++) checksum += output[j];
    }
    printf("%u\n", checksum);
}
