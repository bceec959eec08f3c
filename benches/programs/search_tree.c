// Pointer chasing and recursion: an AVL tree on the C heap.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { INSERTS = 2000000, KEYS = 50000 };

typedef struct Node {
    long key, height;
    struct Node *left, *right;
} Node;

static long height(Node *node) { return node ? node->height : 0; }

static Node *measured(Node *node) {
    long left = height(node->left), right = height(node->right);
    node->height = 1 + (left > right ? left : right);
    return node;
}

static Node *rotate_left(Node *node) {
    Node *top = node->right;
    node->right = top->left;
    top->left = measured(node);
    return measured(top);
}

static Node *rotate_right(Node *node) {
    Node *top = node->left;
    node->left = top->right;
    top->right = measured(node);
    return measured(top);
}

static long lean(Node *node) { return height(node->right) - height(node->left); }

static Node *balanced(Node *node) {
    if (lean(node) > 1) {
        if (lean(node->right) < 0) node->right = rotate_right(node->right);
        return rotate_left(node);
    }
    if (lean(node) < -1) {
        if (lean(node->left) > 0) node->left = rotate_left(node->left);
        return rotate_right(node);
    }
    return measured(node);
}

static Node *insert(Node *node, long key) {
    if (!node) {
        Node *leaf = malloc(sizeof(Node));
        *leaf = (Node){.key = key, .height = 1};
        return leaf;
    }
    if (key < node->key)
        node->left = insert(node->left, key);
    else if (key > node->key)
        node->right = insert(node->right, key);
    return balanced(node);
}

static long release(Node *node, long depth) {
    if (!node) return 0;
    long depths = depth + release(node->left, depth + 1) + release(node->right, depth + 1);
    free(node);
    return depths;
}

int main(void) {
    Node *root = NULL;
    uint64_t state = 1;
    for (long i = 0; i < INSERTS; i++) {
        state = state * 6364136223846793005 + 1442695040888963407;
        root = insert(root, (state >> 33) % KEYS);
    }
    printf("%ld\n", release(root, 1));
}
