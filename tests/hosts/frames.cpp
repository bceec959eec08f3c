// Leaves each function of frames.tct in three ways, and prints what went wrong.
#include <execinfo.h>
#include <pthread.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>

using Function = long(long);
extern "C" Function plain, saves_registers, shrink_wrapped, probed, keeps_floats, in_asm, in_callback, in_stub, in_trap;

static enum { THROW, BACKTRACE, EXIT_THREAD } way;
static void *above_tercet;
static bool has_passed;

extern "C" long leave(long) {
    if (way == EXIT_THREAD) pthread_exit(nullptr);
    if (way == BACKTRACE) {
        void *calls[64];
        void **end = calls + backtrace(calls, 64);
        has_passed = std::find(calls, end, above_tercet) != end;
    }
    throw 42L;
}
extern "C" void __wrap_realloc() { leave(0); }
extern "C" void __wrap__exit() { leave(0); }

// The arguments wait in the callee-saved registers, which the unwinder has to bring back.
[[gnu::noipa]] static void call(Function *function, long a, long b, long c, long d, long e) {
    above_tercet = __builtin_return_address(0);
    try {
        function(3);
    } catch (long thrown) {
        if (way == THROW) has_passed = thrown == 42 && a == 11 && b == 12 && c == 13 && d == 14 && e == 15;
    }
}

static void *run(void *function) {
    struct Witness {
        ~Witness() { has_passed |= way == EXIT_THREAD; }
    } witness;
    call(reinterpret_cast<Function *>(function), 11, 12, 13, 14, 15);
    return nullptr;
}

int main() {
    int number = 0, passes = 0;
    for (auto function : {plain, saves_registers, shrink_wrapped, probed, keeps_floats, in_asm, in_callback, in_stub, in_trap}) {
        for (auto next : {THROW, BACKTRACE, EXIT_THREAD}) {
            way = next;
            has_passed = false;
            pthread_t thread;
            pthread_create(&thread, nullptr, run, reinterpret_cast<void *>(function));
            pthread_join(thread, nullptr);
            passes += has_passed;
            if (!has_passed) std::printf("function %d, way %d\n", number, way);
        }
        number++;
    }
    std::printf("%d passed\n", passes);
}
