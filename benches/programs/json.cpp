// A recursive-descent parser that builds a tree and throws its errors: reads a random JSON document many times.
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

#include "support.h"

const long RECORDS = 2000, ROUNDS = 250;

struct Json;
using List = std::vector<Json>;
using Object = std::vector<std::pair<std::string, Json>>;
struct Json {
    std::variant<std::monostate, long, std::string, List, Object> value;
};

struct Parser {
    const std::string &input;
    size_t at = 0;

    char peek() const { return at < input.size() ? input[at] : 0; }

    bool at_digit() const { return peek() >= '0' && peek() <= '9'; }

    bool accept(char wanted) {
        while (peek() == ' ') at++;
        if (peek() != wanted) return false;
        at++;
        return true;
    }

    void expect(char wanted) {
        if (!accept(wanted)) throw std::runtime_error("unexpected byte at " + std::to_string(at));
    }

    std::string rest_of_string() {
        size_t start = at;
        while (peek() != '"' && peek() != 0) at++;
        std::string content = input.substr(start, at - start);
        expect('"');
        return content;
    }

    Json value() {
        if (accept('"')) return {rest_of_string()};
        if (accept('[')) {
            List items;
            do items.push_back(value());
            while (accept(','));
            expect(']');
            return {std::move(items)};
        }
        if (accept('{')) {
            Object fields;
            do {
                expect('"');
                std::string name = rest_of_string();
                expect(':');
                fields.emplace_back(std::move(name), value());
            } while (accept(','));
            expect('}');
            return {std::move(fields)};
        }
        if (accept('n')) {
            at += 3;
            return {};
        }
        if (!at_digit()) throw std::runtime_error("no value at " + std::to_string(at));
        long number = 0;
        for (; at_digit(); at++) number = number * 10 + (peek() - '0');
        return {number};
    }
};

static long weigh(const Json &json) {
    long total = 1;
    if (auto *number = std::get_if<long>(&json.value)) total += *number;
    if (auto *content = std::get_if<std::string>(&json.value)) total += content->size();
    if (auto *items = std::get_if<List>(&json.value))
        for (auto &item : *items) total += weigh(item);
    if (auto *fields = std::get_if<Object>(&json.value))
        for (auto &[name, field] : *fields) total += name == "id" ? 2 * weigh(field) : weigh(field);
    return total;
}

static std::string document() {
    using std::to_string;
    std::string out = "[";
    for (long i = 0; i < RECORDS; i++) {
        out += "{\"id\": " + to_string(i) + ", \"name\": \"customer number " + to_string(random_below(100000)) + "\", \"scores\": [0";
        for (long left = random_below(8); left > 0; left--) out += ", " + to_string(random_below(1000));
        out += "], \"address\": {\"city\": \"c" + to_string(random_below(500)) + "\", \"floor\": null}}, ";
    }
    return out + "null]";
}

int main() {
    std::string input = document();
    long total = 0;
    for (long round = 0; round < ROUNDS; round++) total += weigh(Parser{input}.value());
    printf("%ld\n", total);
}
