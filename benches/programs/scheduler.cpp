// Queues of objects that own strings and arrays: jobs go round by priority until they are done.
#include <deque>
#include <string>
#include <vector>

#include "support.h"

const long TICKS = 8000000, LEVELS = 3;

struct Job {
    std::string name;
    long left, arrived;
    std::vector<long> slices;
};

int main() {
    std::deque<Job> queues[LEVELS];
    long waited = 0, checksum = 0;
    for (long tick = 0; tick < TICKS; tick++) {
        if (random_below(100) < 24) queues[0].push_back({"job-" + std::to_string(tick), 1 + random_below(12), tick, {}});
        for (long level = 0; level < LEVELS; level++) {
            if (queues[level].empty()) continue;
            Job job = std::move(queues[level].front());
            queues[level].pop_front();
            job.left -= level + 1;
            job.slices.push_back(tick);
            if (job.left > 0) {
                queues[level + 1 < LEVELS ? level + 1 : level].push_back(std::move(job));
            } else {
                waited += tick - job.arrived;
                checksum += job.name.size() * job.slices.size() + job.slices[0] % 7;
            }
            break;
        }
    }
    printf("%ld %ld\n", waited, checksum);
}
