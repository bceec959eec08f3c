// Nested growable arrays in a struct: Conway's game of life.
#include "support.h"

enum { GENERATIONS = 1000 };

typedef struct {
    long width, height;
    bool **cells;
} World;

static World new_world(long width, long height) {
    World world = {width, height, malloc(height * sizeof(bool *))};
    for (long row = 0; row < height; row++) world.cells[row] = malloc(width);
    return world;
}

static long neighbours(const World *world, long row, long column) {
    long count = 0;
    for (long down = -1; down < 2; down++) {
        for (long across = -1; across < 2; across++) {
            long y = row + down, x = column + across;
            if ((down != 0 || across != 0) && y >= 0 && y < world->height && x >= 0 && x < world->width)
                count += world->cells[y][x];
        }
    }
    return count;
}

static void step(World *world) {
    World next = new_world(world->width, world->height);
    for (long row = 0; row < world->height; row++) {
        for (long column = 0; column < world->width; column++) {
            long count = neighbours(world, row, column);
            next.cells[row][column] = count == 3 || (count == 2 && world->cells[row][column]);
        }
    }
    for (long row = 0; row < world->height; row++) free(world->cells[row]);
    free(world->cells);
    *world = next;
}

int main(void) {
    long width = 160 + random_below(2), height = 120 + random_below(2);
    World world = new_world(width, height);
    for (long row = 0; row < height; row++)
        for (long column = 0; column < width; column++) world.cells[row][column] = random_below(3) == 0;
    for (long generation = 0; generation < GENERATIONS; generation++) step(&world);
    long alive = 0;
    for (long row = 0; row < height; row++)
        for (long column = 0; column < width; column++) alive += world.cells[row][column];
    printf("%ld\n", alive);
}
