// Slices of a string as the keys of a hash table, and `qsort`: the commonest words of a random text.
#include "support.h"

enum { WORDS = 6000000 };

typedef struct {
    char *word;
    long length, count;
} Slot;

typedef struct {
    Slot *slots;
    long capacity, count;
} Table;

static Text random_text(void) {
    Text text = {0};
    for (long i = 0; i < WORDS; i++) {
        for (long rest = 1000 + random_below(1 + random_below(20000)); rest > 0; rest /= 7) APPEND(&text, 'a' + rest % 7);
        APPEND(&text, ' ');
    }
    return text;
}

static Slot *find(const Table *table, const char *word, long length) {
    uint64_t hash = 14695981039346656037u;
    for (long i = 0; i < length; i++) hash = (hash ^ (uint8_t)word[i]) * 1099511628211;
    for (;; hash++) {
        Slot *slot = &table->slots[hash & (table->capacity - 1)];
        if (!slot->word || (slot->length == length && memcmp(slot->word, word, length) == 0)) return slot;
    }
}

static void grow(Table *table) {
    Table old = *table;
    table->capacity = old.capacity ? 2 * old.capacity : 8;
    table->slots = calloc(table->capacity, sizeof(Slot));
    for (long i = 0; i < old.capacity; i++)
        if (old.slots[i].word) *find(table, old.slots[i].word, old.slots[i].length) = old.slots[i];
    free(old.slots);
}

static long *entry(Table *table, const char *word, long length) {
    if (2 * table->count >= table->capacity) grow(table);
    Slot *slot = find(table, word, length);
    if (!slot->word) {
        *slot = (Slot){strndup(word, length), length, 0};
        table->count++;
    }
    return &slot->count;
}

static int ascending(const void *a, const void *b) {
    long first = *(const long *)a, second = *(const long *)b;
    return (first > second) - (first < second);
}

int main(void) {
    Text text = random_text();
    Table counts = {0};
    for (long i = 0, start = 0; i < text.length; i++) {
        if (text.items[i] == ' ') {
            ++*entry(&counts, text.items + start, i - start);
            start = i + 1;
        }
    }
    VECTOR(long) sorted = {0};
    for (long i = 0; i < counts.capacity; i++)
        if (counts.slots[i].word) APPEND(&sorted, counts.slots[i].count);
    qsort(sorted.items, sorted.length, sizeof(long), ascending);
    printf("%ld words, the commonest %ld times\n", sorted.length, sorted.items[sorted.length - 1]);
}
