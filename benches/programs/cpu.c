// Bit vectors: a 16-bit processor at register-transfer level, running a sieve. Here the masks are written out.
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum Op {
    ADD, ADD_CARRY, SUBTRACT, NAND, XOR, HALVE, ADD_OFFSET, SET, SET_HIGH,
    LOAD, STORE, IF_ZERO, IF_NONZERO, IF_CARRY, HALT,
};

struct Cpu {
    uint8_t pc, carry;
    uint16_t registers[8], rom[256], memory[4096];
};

static uint32_t sign_extend(uint32_t value, int width) {
    uint32_t sign = 1u << (width - 1);
    return ((value & (2 * sign - 1)) ^ sign) - sign;
}

static void set_with_carry(struct Cpu *cpu, uint32_t d, uint32_t value) {
    cpu->carry = value >> 16 & 1;
    cpu->registers[d] = value & 0xffff;
}

static bool step(struct Cpu *cpu) {
    uint32_t word = cpu->rom[cpu->pc];
    cpu->pc = (cpu->pc + 1) & 0xff;

    uint32_t d = word >> 9 & 7;
    uint32_t a = cpu->registers[word >> 6 & 7];
    uint32_t b = cpu->registers[word & 7];
    uint32_t sum = (a + sign_extend(word, 6)) & 0xffff;
    uint32_t target = (cpu->pc + word) & 0xff;

    switch (word >> 12) {
    case ADD: set_with_carry(cpu, d, a + b); break;
    case ADD_CARRY: set_with_carry(cpu, d, a + b + cpu->carry); break;
    case SUBTRACT: set_with_carry(cpu, d, a - b); break;
    case NAND: cpu->registers[d] = ~(a & b) & 0xffff; break;
    case XOR: cpu->registers[d] = a ^ b; break;
    case HALVE: cpu->registers[d] = (a & 0x8000) | a >> 1; cpu->carry = a & 1; break;
    case ADD_OFFSET: cpu->registers[d] = sum; break;
    case SET: cpu->registers[d] = sign_extend(word, 9) & 0xffff; break;
    case SET_HIGH: cpu->registers[d] = (word & 0xff) << 8 | (cpu->registers[d] & 0xff); break;
    case LOAD: cpu->registers[d] = cpu->memory[sum & 0xfff]; break;
    case STORE: cpu->memory[sum & 0xfff] = cpu->registers[d]; break;
    case IF_ZERO: if (cpu->registers[d] == 0) cpu->pc = target; break;
    case IF_NONZERO: if (cpu->registers[d] != 0) cpu->pc = target; break;
    case IF_CARRY: if (cpu->carry) cpu->pc = target; break;
    default: return false;
    }
    return true;
}

#define IMMEDIATE(op, d, value) ((op) << 12 | (d) << 9 | ((value) & 0x1ff))
#define THREE(op, d, a, b) IMMEDIATE(op, d, (a) << 6 | ((b) & 0x3f))

enum { ZERO, N, MULTIPLE, SCRATCH, LIMIT, LOW, HIGH, ROUND };

static const uint16_t PROGRAM[] = {
    IMMEDIATE(SET_HIGH, LIMIT, 16),
    IMMEDIATE(SET, N, 2),
    THREE(LOAD, SCRATCH, N, 0),
    THREE(XOR, SCRATCH, SCRATCH, ROUND),
    IMMEDIATE(IF_ZERO, SCRATCH, 7),
    THREE(ADD, LOW, LOW, N),
    THREE(ADD_CARRY, HIGH, HIGH, ZERO),
    THREE(ADD_OFFSET, MULTIPLE, N, 0),
    THREE(STORE, ROUND, MULTIPLE, 0),
    THREE(ADD, MULTIPLE, MULTIPLE, N),
    THREE(SUBTRACT, SCRATCH, MULTIPLE, LIMIT),
    IMMEDIATE(IF_CARRY, ZERO, -4),
    THREE(ADD_OFFSET, N, N, 1),
    THREE(SUBTRACT, SCRATCH, N, LIMIT),
    IMMEDIATE(IF_CARRY, ZERO, -13),
    THREE(ADD_OFFSET, ROUND, ROUND, -1),
    IMMEDIATE(IF_NONZERO, ROUND, -16),
    IMMEDIATE(HALT, ZERO, 0),
};

int main(void) {
    struct Cpu cpu = {0};
    memcpy(cpu.rom, PROGRAM, sizeof PROGRAM);
    cpu.registers[ROUND] = 3000;
    long cycles = 1;
    while (step(&cpu)) cycles++;
    printf("%u in %ld cycles\n", (uint32_t)cpu.registers[HIGH] << 16 | cpu.registers[LOW], cycles);
}
