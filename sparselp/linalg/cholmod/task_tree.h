// The tasks of one factor. The first `subtrees` are independent and run at once. The others follow them in order.
// Updates are added in the tasks' order, so the number of threads changes no digit.
#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "sparselp/linalg/cholmod/task.h"
#include "sparselp/support/pool.h"

class TaskTree {
  public:
    TaskTree(cholmod::Library library, int subtrees) : library(library), subtrees(subtrees) {}

    void add(Front front) { tasks.push_back(std::make_unique<Task>(library, front)); }

    Task::Outcome factorize_subtrees(const double *whole, Pool *pool) {
        each_subtree(pool, [&](Task &task, bool is_helper) {
            // The caller has switched CHOLMOD's OpenMP regions off, but that setting belongs to its own thread.
            if (is_helper && library.set_max_active_levels) library.set_max_active_levels(0);
            task.fill(whole);
            task.factorize();
        });
        Task::Outcome worst = Task::FACTORIZED;
        for (std::size_t k = 0; k < subtrees; k++) worst = std::max(worst, tasks[k]->outcome);
        return worst;
    }

    Task::Outcome factorize_rest(const double *whole) {
        for (std::size_t k = subtrees; k < tasks.size(); k++) {
            tasks[k]->fill(whole);
            for (std::size_t earlier = 0; earlier < k; earlier++) tasks[k]->subtract_update(*tasks[earlier]);
            tasks[k]->factorize();
            if (tasks[k]->outcome != Task::FACTORIZED) return tasks[k]->outcome;
        }
        return Task::FACTORIZED;
    }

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
    std::size_t subtrees;
    std::vector<std::unique_ptr<Task>> tasks;

    // Each thread takes the next subtree when it is free. They come largest first, so the threads end together.
    template <class Work> void each_subtree(Pool *pool, Work work) {
        const std::thread::id caller = std::this_thread::get_id();
        std::atomic<std::size_t> next{0};
        each_part(pool, std::min<std::size_t>(threads_of(pool), subtrees), [&](int) {
            for (std::size_t k; (k = next++) < subtrees;) work(*tasks[k], std::this_thread::get_id() != caller);
        });
    }
};
