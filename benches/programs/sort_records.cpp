// Sorting structs by comparators: a named function, and two anonymous ones.
#include <algorithm>
#include <string>
#include <vector>

#include "support.h"

const long PEOPLE = 100000, ROUNDS = 5;

struct Person {
    std::string name;
    long age;
    double salary;
    long id;
};

static bool by_age_then_salary(const Person &a, const Person &b) { return a.age != b.age ? a.age < b.age : a.salary > b.salary; }

static long checksum(const std::vector<Person> &people) {
    long total = 0;
    for (size_t i = 0; i < people.size(); i++) total += people[i].id * (i % 100);
    return total;
}

int main() {
    for (long round = 0; round < ROUNDS; round++) {
        std::vector<Person> people;
        for (long id = 0; id < PEOPLE; id++)
            people.push_back({"p" + std::to_string(random_below(1000000)), random_below(80), random_below(5000) * 0.5, id});
        std::stable_sort(people.begin(), people.end(), by_age_then_salary);
        printf("%ld ", checksum(people));
        std::stable_sort(people.begin(), people.end(), [](auto &a, auto &b) { return a.name < b.name; });
        printf("%ld ", checksum(people));
        std::stable_sort(people.begin(), people.end(), [](auto &a, auto &b) { return a.salary < b.salary; });
        printf("%ld\n", checksum(people));
    }
}
