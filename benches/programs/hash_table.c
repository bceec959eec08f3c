// Hashing and an array of structs: counts keys in a table with linear probing.
#include <stdint.h>
#include <stdio.h>

enum { CAPACITY = 1 << 16, KEYS = 40000, UPDATES = 30000000 };

typedef struct {
    uint64_t key;
    long count;
} Slot;

static Slot slots[CAPACITY];

static uint64_t mix(uint64_t key) {
    key = (key ^ key >> 30) * 0xbf58476d1ce4e5b9;
    key = (key ^ key >> 27) * 0x94d049bb133111eb;
    return key ^ key >> 31;
}

static Slot *slot_for(uint64_t key) {
    uint64_t index = mix(key) % CAPACITY;
    while (slots[index].count != 0 && slots[index].key != key) index = (index + 1) % CAPACITY;
    return &slots[index];
}

int main(void) {
    uint64_t state = 1;
    for (long i = 0; i < UPDATES; i++) {
        state = state * 6364136223846793005 + 1442695040888963407;
        uint64_t key = (state >> 33) % KEYS;
        Slot *slot = slot_for(key);
        slot->key = key;
        slot->count++;
    }
    long squares = 0;
    for (long i = 0; i < CAPACITY; i++) squares += slots[i].count * slots[i].count;
    printf("%ld\n", squares);
}
