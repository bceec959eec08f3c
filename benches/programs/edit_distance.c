// Dynamic programming: the edit distance of two random texts, keeping two rows.
#include <stdint.h>
#include <stdio.h>

enum { LENGTH = 13000 };

static uint8_t first[LENGTH], second[LENGTH];
static int rows[2][LENGTH + 1];
static uint64_t state = 1;

static uint8_t random_letter(void) {
    state = state * 6364136223846793005 + 1442695040888963407;
    return (state >> 33) % 4 + 'a';
}

static int min(int a, int b) { return a < b ? a : b; }

static int edit_distance(void) {
    for (long j = 0; j <= LENGTH; j++) rows[0][j] = j;
    for (long i = 0; i < LENGTH; i++) {
        long above = i & 1, here = 1 - above;
        rows[here][0] = i + 1;
        for (long j = 0; j < LENGTH; j++) {
            int replace = rows[above][j] + (first[i] == second[j] ? 0 : 1);
            rows[here][j + 1] = min(replace, min(rows[above][j + 1], rows[here][j]) + 1);
        }
    }
    return rows[LENGTH & 1][LENGTH];
}

int main(void) {
    for (long i = 0; i < LENGTH; i++) {
        first[i] = random_letter();
        second[i] = random_letter();
    }
    printf("%d\n", edit_distance());
}
