// Ways to get a SIGSEGV, each of which `fault` knows by its name.
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static char own_stack[1 << 16];

static void own_handler(int number) {
    (void)number;
    _exit(7);
}

// This runs before the Tercet program's own start.
__attribute__((constructor(101))) static void prepare(void) {
    if (getenv("OWN_HANDLER")) signal(SIGSEGV, own_handler);
    if (getenv("OWN_STACK")) sigaltstack(&(stack_t){.ss_sp = own_stack, .ss_size = sizeof own_stack}, NULL);
}

static char *map(size_t size) { return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0); }

static void *poke(void *address) {
    *(volatile char *)address = 1;
    return NULL;
}

static void poke_just_above_a_threads_stack(void) {
    size_t size = 1 << 20;
    char *stack = map(size + 4096);
    munmap(stack + size, 4096);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, stack, size);
    pthread_t thread;
    pthread_create(&thread, &attributes, poke, stack + size);
    pthread_join(thread, NULL);
}

static void run_the_stack(void) {
    volatile char code[1] = {(char)0xC3};
    void (*volatile function)(void) = (void (*)(void))code;
    function();
}

// C does not probe a frame, so this one jumps over the end of the stack.
__attribute__((noinline)) static void use_a_large_frame(void) {
    volatile char frame[16 << 20];
    frame[4 << 20] = 1;
    poke((char *)frame);
}

void fault(const char *name) {
    stack_t current;
    sigaltstack(NULL, &current);
    if (getenv("OWN_STACK") && current.ss_sp != own_stack) abort();
    if (!strcmp(name, "null")) poke(getenv("NO_SUCH_VARIABLE"));
    if (!strcmp(name, "raise")) raise(SIGSEGV);
    if (!strcmp(name, "kill")) kill(getpid(), SIGSEGV);
    if (!strcmp(name, "thread")) poke_just_above_a_threads_stack();
    if (!strcmp(name, "execute")) run_the_stack();
    if (!strcmp(name, "frame")) use_a_large_frame();
}
