// Runs a function on a small stack that has one guard page, with ordinary memory below the guard.
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

enum { PAGE = 4096, BELOW = 256 * PAGE, STACK = 16 * PAGE, UNTOUCHED = 0x5a };

static char *memory;

static void report(int signal) {
    (void)signal;
    int intact = 1;
    for (int i = 0; i < BELOW; i++) intact &= memory[i] == UNTOUCHED;
    puts(intact ? "stopped at the guard" : "wrote past the guard");
    exit(0);
}

void run_on_small_stack(void (*function)(void)) {
    memory = mmap(NULL, BELOW + PAGE + STACK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memset(memory, UNTOUCHED, BELOW);
    mprotect(memory + BELOW, PAGE, PROT_NONE);

    static char handler_stack[STACK];
    sigaltstack(&(stack_t){.ss_sp = handler_stack, .ss_size = sizeof handler_stack}, NULL);
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = report, .sa_flags = SA_ONSTACK}, NULL);

    static ucontext_t caller, callee;
    getcontext(&callee);
    callee.uc_stack = (stack_t){.ss_sp = memory + BELOW + PAGE, .ss_size = STACK};
    callee.uc_link = &caller;
    makecontext(&callee, function, 0);
    swapcontext(&caller, &callee);
}
