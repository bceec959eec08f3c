// Backtracking through a pointer to a struct: counts the ways to place queens that do not attack.
#include <stdbool.h>
#include <stdio.h>

enum { MAX_SIZE = 12 };

typedef struct {
    long size;
    bool column[MAX_SIZE], rising[2 * MAX_SIZE], falling[2 * MAX_SIZE];
} Board;

static void mark(Board *board, long row, long column, bool taken) {
    board->column[column] = taken;
    board->rising[row + column] = taken;
    board->falling[row - column + board->size] = taken;
}

static long solutions(Board *board, long row) {
    if (row == board->size) return 1;
    long count = 0;
    for (long column = 0; column < board->size; column++) {
        if (board->column[column] || board->rising[row + column] || board->falling[row - column + board->size])
            continue;
        mark(board, row, column, true);
        count += solutions(board, row + 1);
        mark(board, row, column, false);
    }
    return count;
}

int main(void) {
    long total = 0;
    for (long round = 0; round < 4; round++) {
        for (long size = 4 + round; size <= MAX_SIZE; size++) {
            Board board = {.size = size};
            total += solutions(&board, 0);
        }
    }
    printf("%ld\n", total);
}
