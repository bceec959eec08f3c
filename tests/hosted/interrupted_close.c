// No local file system lets a signal interrupt `close`, so this takes the place of the C library's `fclose`.
#include <errno.h>
#include <stdio.h>

int close_error;

int fclose(FILE *stream) {
    (void)stream;
    errno = close_error;
    return close_error ? EOF : 0;
}
