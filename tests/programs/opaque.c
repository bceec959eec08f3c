// Identity functions that the optimiser cannot see through, so that a test runs the instructions
// and not the constant folder.
#include <stdbool.h>
#include <stdint.h>

int64_t opaque(int64_t x) { return x; }
int8_t opaque_i8(int8_t x) { return x; }
int32_t opaque_i32(int32_t x) { return x; }
uint8_t opaque_u8(uint8_t x) { return x; }
uint32_t opaque_u32(uint32_t x) { return x; }
uint64_t opaque_u64(uint64_t x) { return x; }
float opaque_f32(float x) { return x; }
double opaque_f64(double x) { return x; }
bool opaque_bool(bool x) { return x; }
void *opaque_pointer(void *x) { return x; }

// For `extern var`. The oracle of the random programs knows these values, and what `c_advance` does.
int64_t c_number = 7;
int32_t c_row[4] = {4, 1, 3, 2};

int64_t c_advance(void) {
    c_row[c_number & 3] ^= 9;
    return c_number ^= 5;
}

// Overwrites every register that a callee may overwrite.
void clobber_registers(void) {
    __asm__ volatile(".irp r, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11\n"
                     "movq $-0x5a5a5a5b, %%\\r\n"
                     ".endr\n"
                     ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n"
                     "pcmpeqd %%xmm\\n, %%xmm\\n\n"
                     ".endr"
                     :
                     :
                     : "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11");
}
