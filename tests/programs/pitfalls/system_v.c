// The C side of system_v.tct.
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>

typedef struct { int32_t a, b; } Small;
typedef struct { int64_t a, b; } Two;
typedef struct { double real; int64_t whole; } Split;
typedef struct { float real; int32_t whole; } Shared;
typedef struct { int64_t a, b, c; } Large;

void last_register(long a, long b, long c, long d, long e, Small small, long after) {
    printf("%ld %d %d %ld\n", a + b + c + d + e, small.a, small.b, after);
}

void no_longer_fits(long a, long b, long c, long d, long e, Two two, long after) {
    printf("%ld %ld %ld %ld\n", a + b + c + d + e, two.a, two.b, after);
}

Split split(Split value, Shared shared) { return (Split){value.real + shared.real, value.whole + shared.whole}; }

Large hidden(long a, long b, long c, long d, long e, long f) { return (Large){a + b, c + d, e + f}; }

// Seen from the machine, a function with a large result takes its address and gives it back.
_Bool returns_its_pointer(Large *(*function)(Large *)) {
    Large result;
    return function(&result) == &result && result.c == 3;
}

// These are declared with narrower types on the Tercet side.
uint64_t junk_i8(void) { return 0x123456789abcdeff; }
uint64_t junk_u16(void) { return 0xffffffffffff0002; }
uint64_t junk_u32(void) { return 0xffffffff00000003; }
uint64_t junk_false(void) { return 0xffffffffffffff00; }
long call_with_junk(long (*function)(uint64_t, uint64_t, uint64_t)) {
    return function(junk_i8(), junk_u16(), junk_u32());
}

long misalignment(long count, ...) {
    (void)count;
    return (uintptr_t)__builtin_frame_address(0) % 16;
}

__asm__(".globl vector_count\nvector_count: movzbl %al, %eax\nret");
