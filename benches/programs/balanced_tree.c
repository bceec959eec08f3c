// An AVL tree on the C heap.
#include "search_tree.c"
