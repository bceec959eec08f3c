// Graphs: Dijkstra's algorithm with a binary heap, on a random graph.
#include "support.h"

enum { NODES = 20000, DEGREE = 8, SOURCES = 70, UNREACHED = 1000000000 };

typedef struct {
    int target, weight;
} Edge;

typedef struct {
    int distance, node;
} Entry;

typedef VECTOR(Edge) Edges;
typedef VECTOR(Entry) Heap;

static void push(Heap *heap, Entry entry) {
    long hole = heap->length;
    APPEND(heap, entry);
    while (hole > 0 && heap->items[(hole - 1) / 2].distance > entry.distance) {
        heap->items[hole] = heap->items[(hole - 1) / 2];
        hole = (hole - 1) / 2;
    }
    heap->items[hole] = entry;
}

static Entry pop_nearest(Heap *heap) {
    Entry *items = heap->items, nearest = items[0], last = items[--heap->length];
    long hole = 0;
    while (2 * hole + 1 < heap->length) {
        long child = 2 * hole + 1;
        if (child + 1 < heap->length && items[child + 1].distance < items[child].distance) child++;
        if (last.distance <= items[child].distance) break;
        items[hole] = items[child];
        hole = child;
    }
    items[hole] = last;
    return nearest;
}

static long total_distance_from(const Edges *edges, long count, int source) {
    int *distances = malloc(count * sizeof *distances);
    for (long node = 0; node < count; node++) distances[node] = UNREACHED;
    distances[source] = 0;
    Heap heap = {0};
    push(&heap, (Entry){0, source});
    long total = 0;
    while (heap.length > 0) {
        Entry entry = pop_nearest(&heap);
        if (entry.distance > distances[entry.node]) continue;
        total += entry.distance;
        for (long i = 0; i < edges[entry.node].length; i++) {
            Edge edge = edges[entry.node].items[i];
            int distance = entry.distance + edge.weight;
            if (distance < distances[edge.target]) {
                distances[edge.target] = distance;
                push(&heap, (Entry){distance, edge.target});
            }
        }
    }
    free(heap.items);
    free(distances);
    return total;
}

int main(void) {
    Edges *edges = calloc(NODES, sizeof *edges);
    for (long node = 0; node < NODES; node++) {
        for (long i = 0; i < DEGREE; i++) {
            int target = random_below(NODES);
            APPEND(&edges[node], ((Edge){target, 1 + random_below(100)}));
        }
    }
    long total = 0;
    for (int source = 0; source < SOURCES; source++) total += total_distance_from(edges, NODES, source);
    printf("%ld\n", total);
}
