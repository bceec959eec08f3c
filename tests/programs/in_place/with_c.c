// To C, a `&T` is a pointer.
#include <stdint.h>

void tercet_double(int64_t *n);
int64_t tercet_total(void);

void c_add(int64_t *n, int64_t x) { *n += x; }

int64_t c_double_twice(int64_t n, void (*callback)(int64_t *)) {
    tercet_double(&n);
    callback(&n);
    return n;
}

int64_t c_set_and_look(int64_t *n) {
    *n = 50;
    return tercet_total();
}
