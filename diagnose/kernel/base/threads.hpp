// Shares numbered tasks among threads, once they have proved long enough to repay that.
//
// Each thread takes the next task that is left, so uneven tasks balance by themselves. All have the
// caller's deadline, and the first exception stops the others and is thrown again to the caller.
#pragma once

#include <atomic>
#include <exception>
#include <system_error>
#include <thread>
#include <vector>

#include "base/budget.hpp"

namespace diagnose {

// The caller does tasks by `own(task)`. Each further thread calls `other(budget, next)`, where
// `next()` gives a task, or `tasks` when none is left.
template <class Own, class Other>
void share_out(size_t tasks, uint32_t threads, uint64_t most_steps, Budget& budget, Own own,
               Other other) {
  constexpr uint64_t kStepsAlone = 2'000'000;
  struct Stopped {};
  std::atomic<size_t> taken = 0;
  const auto next = [&] { return std::min(taken++, tasks); };
  for (const uint64_t first = budget.steps();
       threads < 2 || budget.steps() - first < kStepsAlone;) {
    if (const size_t task = next(); task < tasks)
      own(task);
    else
      return;
  }
  const Gauges left = budget.left();
  std::atomic<bool> is_stopped = false;
  std::atomic<uint64_t> steps = 0;
  std::exception_ptr failure;
  const auto guarded = [&](auto work) {
    try {
      work();
    } catch (...) {
      taken = tasks;
      if (!is_stopped.exchange(true)) failure = std::current_exception();
    }
  };
  const auto help = [&] {
    guarded([&] {
      Budget own_budget(left.seconds, left.bytes / Budget::kMegabyte, [&] {
        if (is_stopped) throw Stopped();
      });
      const StepLimit limit(own_budget, most_steps);
      other(own_budget, next);
      steps += own_budget.steps();
    });
  };
  std::vector<std::thread> others;
  others.reserve(threads);
  try {
    while (others.size() + 1 < std::min<size_t>(threads, tasks - std::min(tasks, taken.load())))
      others.emplace_back(help);
  } catch (const std::system_error&) {
    // Fewer threads only take longer.
  }
  guarded([&] {
    for (size_t task; (task = next()) < tasks;) own(task);
  });
  for (std::thread& thread : others) thread.join();
  if (failure) std::rethrow_exception(failure);
  budget.spend(steps);
}

}  // namespace diagnose
