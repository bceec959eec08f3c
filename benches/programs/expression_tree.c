// An interpreter over a recursive union: evaluates a random formula for many inputs.
#include "support.h"

enum { DEPTH = 7, ROUNDS = 900000 };

typedef enum { NUMBER, VARIABLE, ADD, MULTIPLY, NEGATE, IF_ODD } Kind;

typedef struct Formula {
    Kind kind;
    union {
        long value;
        struct Formula *parts;
    };
} Formula;

static Formula generate(long depth) {
    if (depth == 0) {
        if (random_below(2) == 0) return (Formula){NUMBER, .value = random_below(100)};
        return (Formula){VARIABLE, .value = random_below(4)};
    }
    long choice = random_below(8), count = choice == 0 ? 1 : choice == 1 ? 3 : 2;
    Formula *parts = malloc(count * sizeof *parts);
    for (long i = 0; i < count; i++) parts[i] = generate(depth - 1);
    return (Formula){choice == 0 ? NEGATE : choice == 1 ? IF_ODD : choice < 4 ? MULTIPLY : ADD, .parts = parts};
}

static uint64_t evaluate(const Formula *formula, const long *variables) {
    const Formula *parts = formula->parts;
    switch (formula->kind) {
    case NUMBER: return formula->value;
    case VARIABLE: return variables[formula->value];
    case ADD: return evaluate(&parts[0], variables) + evaluate(&parts[1], variables);
    case MULTIPLY: return evaluate(&parts[0], variables) * evaluate(&parts[1], variables);
    case NEGATE: return -evaluate(&parts[0], variables);
    case IF_ODD: return evaluate(&parts[evaluate(&parts[0], variables) & 1 ? 1 : 2], variables);
    }
    abort();
}

int main(void) {
    Formula formula = generate(DEPTH);
    long variables[] = {1, 2, 3, 4}, total = 0;
    for (long round = 0; round < ROUNDS; round++) {
        variables[round % 4] = round;
        total ^= evaluate(&formula, variables);
    }
    printf("%ld\n", total);
}
