// A copy of a small array in each iteration: the most flips that any order of a stack of pancakes needs.
#include "support.h"

enum { PANCAKES = 10 };

static void swap(long *items, long i, long j) {
    long first = items[i];
    items[i] = items[j];
    items[j] = first;
}

static void flip(long *stack, long low, long high) {
    while (low < high) swap(stack, low++, high--);
}

// Steps to the next order by the dictionary, if there is one.
static bool advance(long *order, long count) {
    long i = count - 2, j = count - 1;
    while (i >= 0 && order[i] > order[i + 1]) i--;
    if (i < 0) return false;
    while (order[j] < order[i]) j--;
    swap(order, i, j);
    flip(order, i + 1, count - 1);
    return true;
}

int main(void) {
    long order[PANCAKES], stack[PANCAKES], most = 0, total = 0;
    for (long i = 0; i < PANCAKES; i++) order[i] = i;
    while (advance(order, PANCAKES)) {
        memcpy(stack, order, sizeof order);
        long flips = 0;
        for (; stack[0] != 0; flips++) flip(stack, 0, stack[0]);
        if (flips > most) most = flips;
        total += flips;
    }
    printf("%ld %ld\n", most, total);
}
