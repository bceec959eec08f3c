// Dispatch on an enum: a bytecode interpreter that sums the lengths of Collatz sequences.
#include <stdio.h>

typedef enum { PUSH, LOAD, STORE, ADD, MULTIPLY, SHIFT_RIGHT, AND, LESS, JUMP, JUMP_IF_ZERO, HALT } Op;

typedef struct {
    Op op;
    long operand;
} Instruction;

enum { START, VALUE, STEPS };

static Instruction code[64];
static long code_length;

static long emit(Op op, long operand) {
    code[code_length] = (Instruction){op, operand};
    return code_length++;
}

static void emit_binary(long variable, Op op, long constant) {
    emit(LOAD, variable);
    emit(PUSH, constant);
    emit(op, 0);
}

static void emit_update(long variable, Op op, long constant) {
    emit_binary(variable, op, constant);
    emit(STORE, variable);
}

static void assemble(long limit) {
    long outer = code_length;
    emit_update(START, ADD, 1);
    emit_binary(START, LESS, limit);
    long finished = emit(JUMP_IF_ZERO, 0);
    emit(LOAD, START);
    emit(STORE, VALUE);
    long inner = emit(PUSH, 1);
    emit(LOAD, VALUE);
    emit(LESS, 0);
    emit(JUMP_IF_ZERO, outer);
    emit_update(STEPS, ADD, 1);
    emit_binary(VALUE, AND, 1);
    long even = emit(JUMP_IF_ZERO, 0);
    emit_update(VALUE, MULTIPLY, 3);
    emit_update(VALUE, ADD, 1);
    emit(JUMP, inner);
    code[even].operand = code_length;
    emit_update(VALUE, SHIFT_RIGHT, 1);
    emit(JUMP, inner);
    code[finished].operand = emit(LOAD, STEPS);
    emit(HALT, 0);
}

static long run(void) {
    long stack[16] = {0}, variables[3] = {0};
    long top = 0, next = 0;
    for (;;) {
        Op op = code[next].op;
        long operand = code[next].operand;
        next++;
        switch (op) {
        case PUSH: stack[++top] = operand; break;
        case LOAD: stack[++top] = variables[operand]; break;
        case STORE: variables[operand] = stack[top--]; break;
        case ADD: top--; stack[top] += stack[top + 1]; break;
        case MULTIPLY: top--; stack[top] *= stack[top + 1]; break;
        case SHIFT_RIGHT: top--; stack[top] >>= stack[top + 1]; break;
        case AND: top--; stack[top] &= stack[top + 1]; break;
        case LESS: top--; stack[top] = stack[top] < stack[top + 1]; break;
        case JUMP: next = operand; break;
        case JUMP_IF_ZERO: if (stack[top--] == 0) next = operand; break;
        case HALT: return stack[top];
        }
    }
}

int main(void) {
    assemble(80000);
    printf("%ld\n", run());
}
