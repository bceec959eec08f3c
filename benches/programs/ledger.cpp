// Text split into fields, and maps with strings as keys: totals the rows of a table by customer and by product.
#include <string>
#include <unordered_map>
#include <vector>

#include "support.h"

const long ROWS = 200000, ROUNDS = 6;

struct Account {
    long total = 0;
    std::unordered_map<std::string, long> products;
};

static std::string table() {
    std::string out;
    for (long row = 0; row < ROWS; row++) {
        out += std::to_string(row) + ",customer " + std::to_string(random_below(3000));
        out += ",product-" + std::to_string(random_below(12));
        out += "," + std::to_string(random_below(10000)) + "\n";
    }
    return out;
}

static std::vector<std::string> split(const std::string &text, char separator) {
    std::vector<std::string> parts;
    for (size_t start = 0, end; start < text.size(); start = end + 1) {
        end = std::min(text.find(separator, start), text.size());
        parts.push_back(text.substr(start, end - start));
    }
    return parts;
}

int main() {
    std::string input = table();
    for (long round = 0; round < ROUNDS; round++) {
        std::unordered_map<std::string, Account> accounts;
        for (auto &line : split(input, '\n')) {
            auto fields = split(line, ',');
            Account &account = accounts[fields[1]];
            account.total += std::stol(fields[3]);
            account.products[fields[2]] += 1;
        }
        long checksum = 0;
        for (auto &[name, account] : accounts) checksum += account.total * account.products.size() + name.size();
        printf("%zu %ld\n", accounts.size(), checksum);
    }
}
