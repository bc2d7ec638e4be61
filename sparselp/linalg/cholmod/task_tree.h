// This header runs the tasks of one factor, for its factorization and its solves.
// Updates are added in the tasks' fixed order, so the result does not depend on the number of threads.
#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "sparselp/linalg/cholmod/task.h"
#include "sparselp/support/pool.h"

// A `TaskTree` holds a factor's tasks. The first `subtrees` are independent, and run in parallel. The others, such as
// the top of the tree and the border, follow in order.
class TaskTree {
  public:
    TaskTree(cholmod::Library library, int ranges, bool is_chain, bool is_supernodal)
        : library(library), ranges(ranges), subtrees(is_chain ? 0 : ranges), is_supernodal(is_supernodal) {}

    // The top of a sparse factor may still be dense, so CHOLMOD chooses its kind.
    void add(Front front) {
        const bool is_subtree = tasks.size() < ranges;
        const int kind = is_supernodal ? cholmod::SUPERNODAL : is_subtree ? cholmod::SIMPLICIAL : cholmod::AUTOMATIC;
        tasks.push_back(std::make_unique<Task>(library, front, kind, is_subtree));
    }

    Task::Outcome factorize_subtrees(const double *whole, Pool *pool) {
        each_subtree(pool, [&](Task &task, bool is_helper) {
            // The caller has switched CHOLMOD's OpenMP regions off, but that setting belongs to its own thread.
            if (is_helper && library.set_max_active_levels) library.set_max_active_levels(0);
            task.factorize(whole, nullptr, 0);
        });
        Task::Outcome worst = Task::FACTORIZED;
        for (std::size_t k = 0; k < subtrees; k++) worst = std::max(worst, tasks[k]->outcome);
        return worst;
    }

    Task::Outcome factorize_rest(const double *whole) {
        for (std::size_t k = subtrees; k < tasks.size(); k++) {
            tasks[k]->factorize(whole, tasks.data(), k);
            if (tasks[k]->outcome != Task::FACTORIZED) return tasks[k]->outcome;
        }
        return Task::FACTORIZED;
    }

    // Solves with the whole factor. Until the back substitution, `solution` holds the later tasks' right-hand side.
    void solve(const double *rhs, double *solution, Pool *pool) {
        for (std::size_t k = subtrees; k < tasks.size(); k++) tasks[k]->copy_own(rhs, solution);
        each_subtree(pool, [&](Task &task, bool) { task.forward(rhs); });
        for (std::size_t k = 0; k < tasks.size(); k++) {
            if (k >= subtrees) tasks[k]->forward(solution);
            tasks[k]->pass_on(solution);
        }
        for (std::size_t k = tasks.size(); k > subtrees; k--) tasks[k - 1]->backward(solution);
        each_subtree(pool, [&](Task &task, bool) { task.backward(solution); });
    }

  private:
    cholmod::Library library;
    // The first `ranges` tasks are subtrees, or else the segments of a chain.
    std::size_t ranges, subtrees;
    bool is_supernodal;
    std::vector<std::unique_ptr<Task>> tasks;

    // Calls work(task, is_helper) for each subtree. A thread takes the next subtree as soon as it is free. The subtrees
    // are sorted largest first, so that the threads finish at about the same time.
    template <class Work> void each_subtree(Pool *pool, Work work) {
        const std::thread::id caller = std::this_thread::get_id();
        std::atomic<std::size_t> next{0};
        each_part(pool, std::min<std::size_t>(threads_of(pool), subtrees), [&](int) {
            for (std::size_t k; (k = next++) < subtrees;) work(*tasks[k], std::this_thread::get_id() != caller);
        });
    }
};
