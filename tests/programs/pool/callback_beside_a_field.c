#include <pthread.h>

struct link { long id; };
struct job { struct link link; void (*run)(void); };

static void *run(void *job) {
    ((struct job *)job)->run();
    return NULL;
}

void run_on_two_threads(struct link *link) {
    pthread_t other;
    pthread_create(&other, NULL, run, link);
    run(link);
    pthread_join(other, NULL);
}
