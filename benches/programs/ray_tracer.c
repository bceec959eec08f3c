// Float structs, optional results and recursion: rays that bounce between spheres.
#include <math.h>

#include "support.h"

enum { SIZE = 1400 };

typedef struct {
    double x, y, z;
} Vector;

typedef struct {
    Vector centre;
    double radius, shade;
} Sphere;

typedef struct {
    Vector origin, direction;
} Ray;

typedef VECTOR(Sphere) Scene;

static Vector along(Vector from, Vector step, double by) {
    return (Vector){from.x + step.x * by, from.y + step.y * by, from.z + step.z * by};
}

static double dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

static Vector unit(Vector a) {
    double size = sqrt(dot(a, a));
    return (Vector){a.x / size, a.y / size, a.z / size};
}

static bool hits(const Sphere *sphere, Ray ray, double *distance) {
    Vector apart = along(sphere->centre, ray.origin, -1);
    double middle = dot(apart, ray.direction);
    double squared = middle * middle - dot(apart, apart) + sphere->radius * sphere->radius;
    if (squared < 0) return false;
    *distance = middle - sqrt(squared);
    return *distance > 1e-6;
}

static double trace(const Scene *scene, Ray ray, long bounces) {
    const Sphere *nearest = NULL;
    double least = 1e30, distance;
    for (long i = 0; i < scene->length; i++) {
        if (hits(&scene->items[i], ray, &distance) && distance < least) {
            nearest = &scene->items[i];
            least = distance;
        }
    }
    if (!nearest) return fabs(ray.direction.y);
    Vector point = along(ray.origin, ray.direction, least);
    Vector normal = unit(along(point, nearest->centre, -1));
    double light = nearest->shade * (normal.y < 0 ? 0 : normal.y);
    if (bounces == 0) return light;
    Ray reflected = {point, along(ray.direction, normal, -2 * dot(ray.direction, normal))};
    return (light + trace(scene, reflected, bounces - 1)) / 2;
}

int main(void) {
    Scene scene = {0};
    for (long i = 0; i < 25; i++) APPEND(&scene, ((Sphere){{i % 5 - 2, i / 5 - 2, 5 + i % 3}, 0.6, i / 25.0}));
    long total = 0;
    for (long row = 0; row < SIZE; row++) {
        for (long column = 0; column < SIZE; column++) {
            Vector direction = unit((Vector){column - SIZE / 2, row - SIZE / 2, SIZE});
            total += (uint8_t)(255 * trace(&scene, (Ray){{0, 0, 0}, direction}, 4));
        }
    }
    printf("%ld\n", total);
}
