// Formatting and printing: builds short labels, and writes many lines.
#include <stdio.h>

enum { ROWS = 2000000 };

int main(void) {
    for (long row = 0; row < ROWS; row++) {
        char label[16];
        snprintf(label, sizeof label, "%s-%ld", row % 3 == 0 ? "fizz" : "item", row % 1000);
        printf("%ld: %s, %ld\n", row, label, row * 7 % 1001 - 500);
    }
}
