// Allocation of small trees: builds, walks and drops them.
#include "support.h"

enum { MAX_DEPTH = 16 };

typedef struct Tree {
    long value, count;
    struct Tree *children;
} Tree;

static Tree build(long value, long depth) {
    if (depth == 0) return (Tree){value, 0, NULL};
    Tree *children = malloc(2 * sizeof *children);
    children[0] = build(2 * value, depth - 1);
    children[1] = build(2 * value + 1, depth - 1);
    return (Tree){value, 2, children};
}

static long sum(const Tree *tree) {
    long total = tree->value;
    for (long i = 0; i < tree->count; i++) total += sum(&tree->children[i]);
    return total;
}

static void release(Tree *tree) {
    if (!tree->children) return;
    for (long i = 0; i < tree->count; i++) release(&tree->children[i]);
    free(tree->children);
}

int main(void) {
    for (long depth = 4; depth <= MAX_DEPTH; depth += 4) {
        long total = 0;
        for (long i = 0; i < 1 << (MAX_DEPTH + 5 - depth); i++) {
            Tree tree = build(i, depth);
            total += sum(&tree);
            release(&tree);
        }
        printf("%ld %ld\n", depth, total);
    }
}
