// Small float structs passed by value: bodies that attract each other.
#include <math.h>
#include <stdio.h>

enum { BODIES = 16, STEPS = 400000 };
static const double TIME_STEP = 0.001;

typedef struct {
    double x, y, z;
} Vector;

typedef struct {
    Vector position, velocity;
    double mass;
} Body;

static Body bodies[BODIES];

static Vector plus(Vector a, Vector b) { return (Vector){a.x + b.x, a.y + b.y, a.z + b.z}; }
static Vector minus(Vector a, Vector b) { return (Vector){a.x - b.x, a.y - b.y, a.z - b.z}; }
static Vector scaled(Vector a, double by) { return (Vector){a.x * by, a.y * by, a.z * by}; }
static double dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

static void advance(void) {
    for (long i = 0; i < BODIES; i++) {
        for (long j = i + 1; j < BODIES; j++) {
            Vector apart = minus(bodies[i].position, bodies[j].position);
            double squared = dot(apart, apart) + 0.01;
            double pull = TIME_STEP / (squared * sqrt(squared));
            bodies[i].velocity = minus(bodies[i].velocity, scaled(apart, bodies[j].mass * pull));
            bodies[j].velocity = plus(bodies[j].velocity, scaled(apart, bodies[i].mass * pull));
        }
    }
    for (long i = 0; i < BODIES; i++)
        bodies[i].position = plus(bodies[i].position, scaled(bodies[i].velocity, TIME_STEP));
}

int main(void) {
    for (long i = 0; i < BODIES; i++) {
        bodies[i].position = (Vector){i % 4, i / 4, i % 3};
        bodies[i].mass = 1 + i / 8.0;
    }
    for (long step = 0; step < STEPS; step++) advance();
    double energy = 0;
    for (long i = 0; i < BODIES; i++) energy += bodies[i].mass * dot(bodies[i].velocity, bodies[i].velocity) / 2;
    printf("%.9f\n", energy);
}
