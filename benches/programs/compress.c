// Bytes in and out of growing arrays: LZ77 with chains of earlier positions, and the way back.
#include "support.h"

enum { WORDS = 2500000, WINDOW = 32768, BUCKETS = 16384, TRIES = 16, SHORTEST = 4, LONGEST = 255 };

typedef VECTOR(uint8_t) Bytes;

static Bytes random_text(void) {
    Bytes text = {0};
    for (long i = 0; i < WORDS; i++) {
        for (long rest = 100 + random_below(1 + random_below(5000)); rest > 0; rest /= 9) APPEND(&text, 'a' + rest % 9);
        APPEND(&text, ' ');
    }
    return text;
}

static long bucket(Bytes text, long at) {
    long sum = 0;
    for (long i = 0; i < SHORTEST; i++) sum = sum * 131 + text.items[at + i];
    return sum % BUCKETS;
}

static long common_length(Bytes text, long earlier, long at) {
    long count = 0;
    while (count < LONGEST && at + count < text.length && text.items[earlier + count] == text.items[at + count]) count++;
    return count;
}

// A 0 starts a match: its length, and two bytes of distance.
static Bytes pack(Bytes text) {
    Bytes out = {0};
    static long newest[BUCKETS], before[WINDOW];
    memset(newest, -1, sizeof newest);
    memset(before, -1, sizeof before);
    for (long at = 0; at < text.length;) {
        long best = 0, distance = 0;
        long earlier = at + SHORTEST <= text.length ? newest[bucket(text, at)] : -1;
        for (long tries = 0; tries < TRIES && earlier >= 0 && at - earlier < WINDOW; tries++) {
            long count = common_length(text, earlier, at);
            if (count > best) best = count, distance = at - earlier;
            earlier = before[earlier % WINDOW];
        }
        if (best >= SHORTEST) {
            APPEND(&out, 0);
            APPEND(&out, best);
            APPEND(&out, distance);
            APPEND(&out, distance >> 8);
        } else {
            APPEND(&out, text.items[at]);
            best = 1;
        }
        for (long end = at + best; at < end; at++) {
            if (at + SHORTEST > text.length) continue;
            before[at % WINDOW] = newest[bucket(text, at)];
            newest[bucket(text, at)] = at;
        }
    }
    return out;
}

static Bytes unpack(Bytes packed) {
    Bytes text = {0};
    for (long at = 0; at < packed.length;) {
        if (packed.items[at] != 0) {
            APPEND(&text, packed.items[at++]);
            continue;
        }
        long distance = packed.items[at + 2] + packed.items[at + 3] * 256;
        for (long i = 0; i < packed.items[at + 1]; i++) {
            uint8_t byte = text.items[text.length - distance];
            APPEND(&text, byte);
        }
        at += 4;
    }
    return text;
}

int main(void) {
    Bytes text = random_text(), packed = pack(text), back = unpack(packed);
    bool is_same = back.length == text.length && memcmp(back.items, text.items, text.length) == 0;
    printf("%ld %ld %s\n", text.length, packed.length, is_same ? "true" : "false");
}
