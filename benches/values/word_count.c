// The twin of examples/word_count.tct: open addressing with FNV-1a, and a copy of each new word only.
#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SHOWN = 5 };

typedef struct { char *word; uint64_t hash; long count; } Tally;

static Tally *table;
static size_t slots, used;

static Tally *slot_of(const char *word, uint64_t hash) {
    size_t at = hash & (slots - 1);
    while (table[at].word && (table[at].hash != hash || strcmp(table[at].word, word))) at = (at + 1) & (slots - 1);
    return &table[at];
}

static void grow(void) {
    Tally *old = table;
    size_t old_slots = slots;
    slots = slots ? 2 * slots : 8;
    table = calloc(slots, sizeof *table);
    for (size_t i = 0; i < old_slots; i++)
        if (old[i].word) *slot_of(old[i].word, old[i].hash) = old[i];
    free(old);
}

static void count(const char *word) {
    uint64_t hash = 14695981039346656037u;
    for (const char *next = word; *next; next++) hash = (hash ^ (unsigned char)*next) * 1099511628211u;
    if (2 * used >= slots) grow();
    Tally *tally = slot_of(word, hash);
    if (!tally->word) {
        *tally = (Tally){strdup(word), hash, 0};
        used++;
    }
    tally->count++;
}

static int by_rank(const void *left, const void *right) {
    const Tally *a = left, *b = right;
    return a->count != b->count ? (a->count > b->count ? -1 : 1) : strcmp(a->word, b->word);
}

int main(void) {
    size_t size = 0, room = 4096;
    char *input = malloc(room);
    while ((size += fread(input + size, 1, room - size, stdin)) == room) input = realloc(input, room *= 2);
    grow();
    for (size_t at = 0; at < size; at++) {
        size_t start = at;
        for (; at < size && isalpha((unsigned char)input[at]); at++) input[at] = tolower(input[at]);
        input[at] = 0;
        if (at > start) count(input + start);
    }
    size_t kept = 0;
    for (size_t i = 0; i < slots; i++)
        if (table[i].word) table[kept++] = table[i];
    qsort(table, kept, sizeof *table, by_rank);
    printf("%zu different words\n", kept);
    for (size_t i = 0; i < kept && i < SHOWN; i++) printf("%ld %s\n", table[i].count, table[i].word);
}
