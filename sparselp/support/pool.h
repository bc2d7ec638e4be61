// Threads that share a pass. Its parts depend on its size alone, so the number of threads changes no digit.
//
// The caller takes any part that no helper has claimed, so a helper that is late or gone delays nothing. That makes
// the pool safe in a forked child and on a busy machine. A helper polls for the next pass, and ends if none comes soon.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <exception>
#include <memory>
#include <thread>

typedef void (*Part)(void *job, int part, int parts);

// Each part of a pass has a bit in one word.
const int MOST_PARTS = 64;
// A part is worth at least this many entries of a product with the matrix, or handing it over would cost more.
const double LEAST_PART = 6000;
// Starting a helper costs its caller about a tenth of this time.
const std::chrono::microseconds HELPER_PATIENCE{500};

// A power of two, so that the usual numbers of threads get equal shares.
static inline int parts_for(double entries) {
    int parts = 1;
    while (parts < MOST_PARTS && entries >= 2 * parts * LEAST_PART) parts *= 2;
    return parts;
}

// The first of `count` items that belongs to a part.
static inline int share(int count, int part, int parts) { return (long long)count * part / parts; }

class Pool {
  public:
    const int threads;

    explicit Pool(int threads) : threads(std::min(threads, MOST_PARTS)), state(std::make_shared<State>()) {}
    ~Pool() { state->is_closed = true; }

    void run(Part work, void *job, int parts) {
        const int workers = std::min(threads, parts);
        state->work = work, state->job = job, state->parts = state->unfinished = parts, state->workers = workers;
        state->unclaimed = ~std::uint64_t(0) >> (MOST_PARTS - parts);
        for (int worker = 1; worker < workers; worker++)
            if (!state->is_running[worker]) start_helper(worker);
        take_parts(*state, 0);
        while (state->unfinished) std::this_thread::yield();
    }

  private:
    struct State {
        Part work;
        void *job;
        std::atomic<std::uint64_t> unclaimed{0};
        std::atomic<int> parts{1}, workers{1}, unfinished{0};
        std::atomic<bool> is_closed{false}, is_running[MOST_PARTS] = {};
    };
    std::shared_ptr<State> state;

    // Each worker starts at its own share, so it meets the same data in every pass and finds them in its cache.
    static bool take_parts(State &state, int worker) {
        const int workers = state.workers;
        bool has_worked = false;
        int part = share(state.parts, worker, workers);
        for (std::uint64_t open; worker < workers && (open = state.unclaimed);) {
            while (!(open >> part & 1)) part = (part + 1) % MOST_PARTS;
            const std::uint64_t bit = std::uint64_t(1) << part;
            if (!(state.unclaimed.fetch_and(~bit) & bit)) continue;
            state.work(state.job, part, state.parts);  // The job stays as it is while a part is unfinished.
            state.unfinished--, has_worked = true;
        }
        return has_worked;
    }

    static void help(std::shared_ptr<State> state, int worker) {
        using Clock = std::chrono::steady_clock;
        for (auto busy = Clock::now(); !state->is_closed && Clock::now() - busy < HELPER_PATIENCE;) {
            if (take_parts(*state, worker)) busy = Clock::now();
            std::this_thread::yield();
        }
        state->is_running[worker] = false;
    }

    // A helper that cannot be started still counts as running, so it is not tried again.
    void start_helper(int worker) {
        state->is_running[worker] = true;
        try {
            std::thread(help, state, worker).detach();
        } catch (const std::exception &) {
        }
    }
};

// Without a pool, the caller does all the parts.
static inline void in_parts(Pool *pool, Part work, void *job, int parts) {
    if (pool && pool->threads > 1 && parts > 1) return pool->run(work, job, parts);
    for (int part = 0; part < parts; part++) work(job, part, parts);
}

static inline int threads_of(const Pool *pool) { return pool ? pool->threads : 1; }

// Calls work(part) for each part.
template <class Work> static void each_part(Pool *pool, int parts, Work work) {
    in_parts(pool, [](void *job, int part, int) { (*static_cast<Work *>(job))(part); }, &work, parts);
}

// Combines the results of work(part) with `join`, in the order of the parts.
template <class Work, class Join> static auto joined(Pool *pool, int parts, Work work, Join join) {
    decltype(work(0)) results[MOST_PARTS];
    each_part(pool, parts, [&](int part) { results[part] = work(part); });
    for (int part = 1; part < parts; part++) results[0] = join(results[0], results[part]);
    return results[0];
}

// Calls work(first, past) for ranges that cover `count` items, each worth `weight` entries of a product.
template <class Work> static void in_ranges(Pool *pool, int count, double weight, Work work) {
    const int parts = parts_for(weight * count);
    each_part(pool, parts, [&](int part) { work(share(count, part, parts), share(count, part + 1, parts)); });
}

// The same, with the results combined by `join`.
template <class Work, class Join> static auto over_ranges(Pool *pool, int count, double weight, Work work, Join join) {
    const int parts = parts_for(weight * count);
    const auto on_part = [&](int part) { return work(share(count, part, parts), share(count, part + 1, parts)); };
    return joined(pool, parts, on_part, join);
}
