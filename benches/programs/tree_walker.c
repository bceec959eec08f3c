// An interpreter that walks a tree: runs a program that sums the lengths of Collatz sequences.
#include "support.h"

enum { LIMIT = 90000 };

typedef enum { ADD, MULTIPLY, DIVIDE, REMAINDER, LESS } Operator;

typedef struct Expr {
    enum { NUMBER, VARIABLE, BINARY } kind;
    Operator operator;
    long value;
    struct Expr *left, *right;
} Expr;

typedef struct Statement {
    enum { ASSIGN, IF, WHILE, BLOCK } kind;
    long index, count;
    Expr *expr;
    struct Statement *parts[3];
} Statement;

static long evaluate(const Expr *expr, const long *variables) {
    if (expr->kind == NUMBER) return expr->value;
    if (expr->kind == VARIABLE) return variables[expr->value];
    long a = evaluate(expr->left, variables), b = evaluate(expr->right, variables);
    switch (expr->operator) {
    case ADD: return a + b;
    case MULTIPLY: return a * b;
    case DIVIDE: return a / b;
    case REMAINDER: return a % b;
    default: return a < b;
    }
}

static void execute(const Statement *statement, long *variables) {
    switch (statement->kind) {
    case ASSIGN: variables[statement->index] = evaluate(statement->expr, variables); break;
    case IF: execute(statement->parts[evaluate(statement->expr, variables) ? 0 : 1], variables); break;
    case WHILE:
        while (evaluate(statement->expr, variables)) execute(statement->parts[0], variables);
        break;
    case BLOCK:
        for (long i = 0; i < statement->count; i++) execute(statement->parts[i], variables);
    }
}

#define NEW(T, ...) ((T *)memcpy(malloc(sizeof(T)), &(T){__VA_ARGS__}, sizeof(T)))

static Expr *number(long value) { return NEW(Expr, .kind = NUMBER, .value = value); }

static Expr *variable(long index) { return NEW(Expr, .kind = VARIABLE, .value = index); }

static Expr *binary(Operator operator, Expr *left, Expr *right) { return NEW(Expr, BINARY, operator, 0, left, right); }

static Expr *with(Operator operator, long index, long value) { return binary(operator, variable(index), number(value)); }

static Statement *assign(long index, Expr *value) { return NEW(Statement, ASSIGN, index, 0, value, {0}); }

static Statement *loop(Expr *test, Statement *body) { return NEW(Statement, WHILE, 0, 0, test, {body}); }

int main(void) {
    enum { START, N, STEPS };
    Statement *triple = assign(N, binary(ADD, with(MULTIPLY, N, 3), number(1)));
    Statement *step = NEW(Statement, IF, 0, 0, with(REMAINDER, N, 2), {triple, assign(N, with(DIVIDE, N, 2))});
    Statement *counted = NEW(Statement, BLOCK, 0, 2, NULL, {step, assign(STEPS, with(ADD, STEPS, 1))});
    Statement *sequence = loop(binary(LESS, number(1), variable(N)), counted);
    Statement *body = NEW(Statement, BLOCK, 0, 3, NULL, {assign(START, with(ADD, START, 1)), assign(N, variable(START)), sequence});
    long variables[3] = {0};
    execute(loop(with(LESS, START, LIMIT), body), variables);
    printf("%ld\n", variables[STEPS]);
}
