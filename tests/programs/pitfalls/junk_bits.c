// Above a narrow argument or result a register holds anything. Tercet declares these with narrow types.
#include <stdint.h>

static uint64_t soiled(uint64_t value, int bits) {
    return (value & ((1ull << bits) - 1)) | 0xa5c3d2e1b4f09687ull << bits;
}

uint64_t soiled_i8(int64_t x) { return soiled(x, 8); }
uint64_t soiled_u8(int64_t x) { return soiled(x, 8); }
uint64_t soiled_i16(int64_t x) { return soiled(x, 16); }
uint64_t soiled_u16(int64_t x) { return soiled(x, 16); }
uint64_t soiled_i32(int64_t x) { return soiled(x, 32); }
uint64_t soiled_u32(int64_t x) { return soiled(x, 32); }
uint64_t soiled_bool(int64_t x) { return soiled(x, 8); }
uint64_t soiled_char(int64_t x) { return soiled(x, 32); }
uint64_t soiled_enum(int64_t x) { return soiled(x, 32); }
uint64_t soiled_bytes(int64_t x) { return soiled(x, 24); }

typedef void Twelve(uint64_t, uint64_t, uint64_t, uint64_t, uint64_t, uint64_t, uint64_t, uint64_t, uint64_t,
                    uint64_t, uint64_t, uint64_t);

// Once in registers, and once on the stack.
void call_soiled(Twelve *function) {
    uint64_t a = soiled(-1, 8), b = soiled(2, 8), c = soiled(-3, 16), d = soiled(4, 16);
    uint64_t e = soiled(-5, 32), f = soiled(6, 32);
    function(a, b, c, d, e, f, a, b, c, d, e, f);
}

// clang's code takes a narrow argument to be extended to 32 bits, as gcc's callers leave it.
int32_t extended_i8(int32_t x) { return x; }
int32_t extended_u16(int32_t x) { return x; }
