// Graphs: Dijkstra's algorithm with a binary heap, on a random graph.
#include <stdint.h>
#include <stdio.h>

enum { NODES = 20000, DEGREE = 8, SOURCES = 70, UNREACHED = 1000000000 };

typedef struct {
    int target, weight;
} Edge;

typedef struct {
    int distance, node;
} Entry;

static Edge edges[NODES][DEGREE];
static int distances[NODES];
static Entry heap[NODES * DEGREE];
static long heap_size;
static uint64_t state = 1;

static int random_below(uint64_t limit) {
    state = state * 6364136223846793005 + 1442695040888963407;
    return (state >> 33) % limit;
}

static void push(Entry entry) {
    long hole = heap_size++;
    while (hole > 0 && heap[(hole - 1) / 2].distance > entry.distance) {
        heap[hole] = heap[(hole - 1) / 2];
        hole = (hole - 1) / 2;
    }
    heap[hole] = entry;
}

static Entry pop_nearest(void) {
    Entry nearest = heap[0], last = heap[--heap_size];
    long hole = 0;
    while (2 * hole + 1 < heap_size) {
        long child = 2 * hole + 1;
        if (child + 1 < heap_size && heap[child + 1].distance < heap[child].distance) child++;
        if (last.distance <= heap[child].distance) break;
        heap[hole] = heap[child];
        hole = child;
    }
    heap[hole] = last;
    return nearest;
}

static long total_distance_from(int source) {
    for (long node = 0; node < NODES; node++) distances[node] = UNREACHED;
    distances[source] = 0;
    push((Entry){0, source});
    long total = 0;
    while (heap_size > 0) {
        Entry entry = pop_nearest();
        if (entry.distance > distances[entry.node]) continue;
        total += entry.distance;
        for (long i = 0; i < DEGREE; i++) {
            Edge edge = edges[entry.node][i];
            int distance = entry.distance + edge.weight;
            if (distance < distances[edge.target]) {
                distances[edge.target] = distance;
                push((Entry){distance, edge.target});
            }
        }
    }
    return total;
}

int main(void) {
    for (long node = 0; node < NODES; node++) {
        for (long i = 0; i < DEGREE; i++) {
            edges[node][i].target = random_below(NODES);
            edges[node][i].weight = 1 + random_below(100);
        }
    }
    long total = 0;
    for (int source = 0; source < SOURCES; source++) total += total_distance_from(source);
    printf("%ld\n", total);
}
