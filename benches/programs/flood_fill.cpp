// A map with structs as keys, and a queue: a breadth-first search of a maze that has no edge.
#include <cstdio>
#include <queue>
#include <unordered_map>

const long STEPS = 1100;

struct Point {
    long x, y;
    bool operator==(const Point &other) const { return x == other.x && y == other.y; }
};

struct Hash {
    size_t operator()(const Point &at) const noexcept { return at.x * 1000003 + at.y; }
};

const Point MOVES[] = {{1, 0}, {-1, 0}, {0, 1}, {0, -1}};

static bool is_wall(Point at) { return ((at.x * 7919 + at.y * 104729 + at.x * at.y * at.y) >> 3 & 7) == 5; }

int main() {
    std::unordered_map<Point, long, Hash> distance{{{0, 0}, 0}};
    std::queue<Point> queue;
    queue.push({0, 0});
    long total = 0;
    while (!queue.empty()) {
        Point at = queue.front();
        queue.pop();
        long steps = distance[at];
        total += steps;
        if (steps == STEPS) continue;
        for (Point move : MOVES) {
            Point next{at.x + move.x, at.y + move.y};
            if (!is_wall(next) && !distance.count(next)) {
                distance[next] = steps + 1;
                queue.push(next);
            }
        }
    }
    printf("%zu %ld\n", distance.size(), total);
}
