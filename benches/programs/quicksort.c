// Recursion and unpredictable branches: quicksort, with insertion sort for short runs.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { COUNT = 3000000, SHORT_RUN = 16 };

static void insertion_sort(int32_t *items, long low, long high) {
    for (long i = low + 1; i <= high; i++) {
        int32_t item = items[i];
        long j = i;
        while (j > low && items[j - 1] > item) {
            items[j] = items[j - 1];
            j--;
        }
        items[j] = item;
    }
}

static void quicksort(int32_t *items, long low, long high) {
    if (high - low < SHORT_RUN) {
        insertion_sort(items, low, high);
        return;
    }
    int32_t pivot = items[low + (high - low) / 2];
    long i = low, j = high;
    while (i <= j) {
        while (items[i] < pivot) i++;
        while (items[j] > pivot) j--;
        if (i <= j) {
            int32_t swapped = items[i];
            items[i++] = items[j];
            items[j--] = swapped;
        }
    }
    quicksort(items, low, j);
    quicksort(items, i, high);
}

int main(void) {
    int32_t *items = malloc(COUNT * sizeof *items);
    uint64_t state = 1;
    for (long i = 0; i < COUNT; i++) {
        state = state * 6364136223846793005 + 1442695040888963407;
        items[i] = state >> 33;
    }
    quicksort(items, 0, COUNT - 1);
    uint64_t checksum = 0;
    for (long i = 0; i < COUNT; i++) checksum = checksum * 31 + items[i];
    printf("%lu\n", checksum);
    free(items);
}
