// Trees that are rewritten and share their parts: differentiates and simplifies random formulas.
#include <memory>

#include "support.h"

const long FORMULAS = 15000, DEPTH = 4, ORDER = 3;

enum Kind { NUMBER, X, ADD, MULTIPLY, POWER };
struct Node;
using Term = std::shared_ptr<const Node>;
struct Node {
    Kind kind;
    long n;
    Term a, b;
};

static Term make(Kind kind, long n, Term a = nullptr, Term b = nullptr) {
    return std::make_shared<const Node>(Node{kind, n, std::move(a), std::move(b)});
}
static Term number(long n) { return make(NUMBER, n); }
static Term add(Term a, Term b) { return make(ADD, 0, std::move(a), std::move(b)); }
static Term multiply(Term a, Term b) { return make(MULTIPLY, 0, std::move(a), std::move(b)); }
static Term power(Term a, long n) { return make(POWER, n, std::move(a)); }
static bool is(const Term &term, long n) { return term->kind == NUMBER && term->n == n; }

static Term generate(long depth) {
    if (depth == 0) return random_below(3) == 0 ? number(random_below(4)) : make(X, 0);
    long kind = random_below(5);
    Term left = generate(depth - 1);
    if (kind == 0) return power(left, 2 + random_below(3));
    return kind < 3 ? add(left, generate(depth - 1)) : multiply(left, generate(depth - 1));
}

static Term derive(const Term &term) {
    auto &[kind, n, a, b] = *term;
    switch (kind) {
    case NUMBER: return number(0);
    case X: return number(1);
    case ADD: return add(derive(a), derive(b));
    case MULTIPLY: return add(multiply(derive(a), b), multiply(a, derive(b)));
    default: return multiply(multiply(number(n), power(a, n - 1)), derive(a));
    }
}

static Term sum(Term a, Term b) {
    if (a->kind == NUMBER && b->kind == NUMBER) return number(a->n + b->n);
    if (is(a, 0)) return b;
    if (is(b, 0)) return a;
    return add(std::move(a), std::move(b));
}

static Term product(Term a, Term b) {
    if (a->kind == NUMBER && b->kind == NUMBER) return number(a->n * b->n);
    if (is(a, 0) || is(b, 1)) return a;
    if (is(b, 0) || is(a, 1)) return b;
    return multiply(std::move(a), std::move(b));
}

static Term simplify(const Term &term) {
    auto &[kind, n, a, b] = *term;
    switch (kind) {
    case ADD: return sum(simplify(a), simplify(b));
    case MULTIPLY: return product(simplify(a), simplify(b));
    case POWER: return n == 1 ? simplify(a) : power(simplify(a), n);
    default: return term;
    }
}

static long size(const Term &term) { return term ? 1 + size(term->a) + size(term->b) : 0; }

int main() {
    long total = 0;
    for (long i = 0; i < FORMULAS; i++) {
        Term term = generate(DEPTH);
        for (long order = 0; order < ORDER; order++) term = simplify(derive(term));
        total += size(term);
    }
    printf("%ld\n", total);
}
