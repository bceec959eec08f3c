// Printing many numbers: a table of integers, floats in full, and floats with three decimals.
#include <algorithm>
#include <charconv>

#include "support.h"

const long ROWS = 1000000;

// As Tercet does, this gives a whole number a dot.
static char *shortest(char *at, char *end, double x) {
    char *after = std::to_chars(at, end, x, std::chars_format::fixed).ptr;
    return std::find(at, after, '.') == after ? std::copy_n(".0", 2, after) : after;
}

int main() {
    for (long row = 0; row < ROWS; row++) {
        double x = (1 + random_below(1000000)) / 997.0;
        char line[256], *end = line + 200, *at = std::to_chars(line, end, row).ptr;
        *at++ = ' ';
        at = shortest(at, end, x);
        *at++ = ' ';
        at = shortest(at, end, random_below(100000) * 0.25);
        *at++ = ' ';
        at = std::to_chars(at, end, x * x, std::chars_format::fixed, 3).ptr;
        *at++ = '\n';
        fwrite(line, 1, at - line, stdout);
    }
}
