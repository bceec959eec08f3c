// String building and byte scanning: joins random pieces of source text, and splits them into tokens.
#include "support.h"

enum { PIECES = 20000, ROUNDS = 800 };
static const char *const VOCABULARY[] = {"while ", "count_2 ", "(", ") ", "+ ", "31415 ", "7 ", "\"some text\" ", "x ", ";\n    "};

typedef enum { NAME, NUMBER, QUOTED, SYMBOL } Kind;

typedef struct {
    Kind kind;
    long start, end;
} Token;

typedef VECTOR(Token) Tokens;

static bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static Tokens tokenize(const char *source) {
    Tokens tokens = {0};
    for (long at = 0; source[at];) {
        long start = at;
        char first = source[at++];
        Kind kind = SYMBOL;
        if (first == ' ' || first == '\n') continue;
        if (is_letter(first)) {
            kind = NAME;
            while (is_letter(source[at]) || is_digit(source[at]) || source[at] == '_') at++;
        } else if (is_digit(first)) {
            kind = NUMBER;
            while (is_digit(source[at])) at++;
        } else if (first == '"') {
            kind = QUOTED;
            while (source[at] != '"') at++;
            at++;
        }
        APPEND(&tokens, ((Token){kind, start, at}));
    }
    return tokens;
}

int main(void) {
    long total = 0;
    for (long round = 0; round < ROUNDS; round++) {
        Text source = {0};
        for (long i = 0; i < PIECES; i++) append_text(&source, VOCABULARY[random_below(sizeof VOCABULARY / sizeof *VOCABULARY)]);
        Tokens tokens = tokenize(source.items);
        for (long i = 0; i < tokens.length; i++) total += tokens.items[i].kind * (tokens.items[i].end - tokens.items[i].start);
        free(tokens.items);
        free(source.items);
    }
    printf("%ld\n", total);
}
