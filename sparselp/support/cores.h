// Split a pass between threads. Each result belongs to one part, so the split does not change the answer.
// The threads last for one pass, so there is no pool for a fork to lose.
#pragma once

#include <exception>
#include <thread>
#include <vector>

typedef void (*Part)(void *job, int part, int parts);

const int MOST_PARTS = 4;         // these passes are bound by memory, which more threads do not widen
const double LEAST_PART = 1.5e5;  // entries; a thread takes as long to start as fewer take to do

static inline int parts_for(double entries, int threads) {
    const int most = threads < MOST_PARTS ? threads : MOST_PARTS;
    return entries >= most * LEAST_PART ? most : entries >= 2 * LEAST_PART ? int(entries / LEAST_PART) : 1;
}

template <class Work> static void each_part(int parts, Work work) {
    std::vector<std::thread> helpers;
    for (int part = 1; part < parts; part++) {
        try {
            helpers.emplace_back(work, part);
        } catch (const std::exception &) {
            work(part);
        }
    }
    work(0);
    for (std::thread &helper : helpers) helper.join();
}

// The same for Cython, which has no lambdas.
static inline void in_parts(Part work, void *job, int parts) {
    each_part(parts, [=](int part) { work(job, part, parts); });
}
