#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <unistd.h>

static void *read_input(void *unused) {
    getchar();
    return unused;
}

// Returns once the thread holds the lock of `stdin`, which is a pipe that nothing comes through.
void start_reader(void) {
    int ends[2];
    if (pipe(ends) != 0 || dup2(ends[0], 0) != 0) _exit(2);
    pthread_t thread;
    pthread_create(&thread, NULL, read_input, NULL);
    while (ftrylockfile(stdin) == 0) {
        funlockfile(stdin);
        sched_yield();
    }
}
