// Dynamic programming in a nested array: the edit distances of random texts.
#include "support.h"

enum { LENGTH = 150, PAIRS = 6000 };

static char *random_text(long count) {
    char *text = calloc(count + 1, 1);
    for (long i = 0; i < count; i++) text[i] = 'a' + random_below(4);
    return text;
}

static long min(long a, long b) { return a < b ? a : b; }

static long edit_distance(const char *first, const char *second) {
    long rows = strlen(first), columns = strlen(second);
    long **table = malloc((rows + 1) * sizeof *table);
    for (long i = 0; i <= rows; i++) table[i] = calloc(columns + 1, sizeof **table);
    for (long j = 0; j <= columns; j++) table[0][j] = j;
    for (long i = 0; i < rows; i++) {
        table[i + 1][0] = i + 1;
        for (long j = 0; j < columns; j++) {
            long replace = table[i][j] + (first[i] == second[j] ? 0 : 1);
            table[i + 1][j + 1] = min(replace, min(table[i][j + 1], table[i + 1][j]) + 1);
        }
    }
    long distance = table[rows][columns];
    for (long i = 0; i <= rows; i++) free(table[i]);
    free(table);
    return distance;
}

int main(void) {
    long total = 0;
    for (long pair = 0; pair < PAIRS; pair++) {
        char *first = random_text(LENGTH - pair % 100), *second = random_text(LENGTH - pair % 70);
        total += edit_distance(first, second);
        free(first);
        free(second);
    }
    printf("%ld\n", total);
}
