// The other end of a pipe, which works only in a timer's handler, and there only every other time. So each read or
// write that has to wait is interrupted, both before and after it has made progress.
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

#define NAMED_PIPE "pipe"

static volatile int end = -1, ticks;
static const char *volatile unsent;
static volatile long sum;

static void take(void) {
    unsigned char bytes[30000];
    long count = read(end, bytes, sizeof bytes);
    for (long i = 0; i < count; i++) sum = (sum * 31 + bytes[i]) % 1000003;
    if (count > 0 && ticks < 0) take();
}

// A `|` in the text is a pause.
static void give(void) {
    size_t count = strcspn(unsent, "|");
    if (write(end, unsent, count) < 0) abort();
    unsent += count;
    if (*unsent++ == '\0') {
        close(end);
        signal(SIGALRM, SIG_IGN);
    }
}

static void on_tick(int number) {
    (void)number;
    int error = errno;
    if (++ticks % 2 == 0) {
        if (end < 0) end = open(NAMED_PIPE, O_RDWR | O_NONBLOCK);
        else if (unsent) give();
        else take();
    }
    errno = error;
}

// The program's end is `file`, or the named pipe if that is negative.
static void start(int file, const char *text) {
    int ends[2];
    unsent = text, end = -1, ticks = 0, sum = 0;
    if (file < 0) {
        mkfifo(NAMED_PIPE, 0600);
    } else if (pipe(ends) == 0) {
        dup2(ends[!text], file);
        close(ends[!text]);
        end = ends[!!text];
        fcntl(end, F_SETFL, O_NONBLOCK);
    }
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_tick}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 2000}, {0, 2000}}, NULL);
}

void feed(int file, const char *text) { start(file, text); }

void drain(int file) { start(file, NULL); }

// The checksum of all that the program has written.
long drained(void) {
    signal(SIGALRM, SIG_IGN);
    ticks = -1;
    take();
    close(end);
    return sum;
}
