// The one budget of time and memory, which Python and the kernel both consult.
//
// Work reports its steps, and every so many steps the budget looks at the gauges. A step costs an
// addition and a comparison. Memory is what the process has grown by since the budget began. A
// structure also reserves its size, so that what cannot fit is refused before it is allocated.
#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <functional>
#include <limits>
#include <stdexcept>
#include <utility>

#include "base/gauges.hpp"

namespace diagnose {

// The caller's time or memory limit was reached.
struct LimitReached : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// An attempt used up its steps. Steps, unlike seconds, are the same on every machine.
struct OutOfSteps : std::runtime_error {
  OutOfSteps() : std::runtime_error("the attempt used up its steps") {}
};

// A budget belongs to one thread at a time. A copy has the same deadline and the same ceiling.
class Budget {
 public:
  static constexpr uint64_t kUnbounded = std::numeric_limits<uint64_t>::max();
  static constexpr double kMegabyte = 1 << 20;

  // `interrupt` is called a few times a second, and throws to stop the work.
  Budget(double seconds, double megabytes, std::function<void()> interrupt = {})
      : start_(read_gauges_at_rest()),
        seconds_(seconds),
        bytes_(megabytes * kMegabyte),
        interrupt_(std::move(interrupt)) {}

  // A step is about one visit to a clause or an edge.
  void spend(uint64_t steps) {
    steps_ += steps;
    if (steps_ >= next_look_) look();
  }

  uint64_t steps() const { return steps_; }

  double elapsed() const { return read_gauges().seconds - start_.seconds; }

  // The seconds and bytes that are left. Throws unless there is time, and room for `wanted` bytes.
  Gauges left(double wanted = 0) const {
    Gauges now = read_gauges();
    if (now.seconds - start_.seconds >= seconds_) throw LimitReached("the time limit was reached");
    if (now.bytes - start_.bytes + wanted >= bytes_) now = read_gauges_trimmed();
    const double room = bytes_ - std::max(0.0, now.bytes - start_.bytes);
    if (room <= wanted) throw LimitReached("the memory limit was reached");
    return {seconds_ - (now.seconds - start_.seconds), room};
  }

 private:
  friend class Reservation;
  friend class StepLimit;
  static constexpr uint64_t kStepsBetweenLooks = 1 << 15;
  static constexpr double kSecondsBetweenInterrupts = 0.05;

  void look() {
    next_look_ = steps_ + kStepsBetweenLooks;
    if (steps_ > last_step_) throw OutOfSteps();
    left();
    if (interrupt_ && elapsed() > interrupted_ + kSecondsBetweenInterrupts) {
      interrupted_ = elapsed();
      interrupt_();
    }
  }

  Gauges start_;
  double seconds_, bytes_, interrupted_ = 0;
  std::function<void()> interrupt_;
  uint64_t steps_ = 0, next_look_ = 0, last_step_ = kUnbounded;
  size_t reserved_ = 0;
};

// While it lives, spending more than so many further steps throws `OutOfSteps`. Limits nest.
class StepLimit {
 public:
  StepLimit(Budget& budget, uint64_t steps) : budget_(budget), outer_(budget.last_step_) {
    const uint64_t last = budget.steps_ + std::min(steps, Budget::kUnbounded - budget.steps_);
    budget.last_step_ = std::min(outer_, last);
  }
  StepLimit(const StepLimit&) = delete;
  StepLimit& operator=(const StepLimit&) = delete;
  ~StepLimit() { budget_.last_step_ = outer_; }

 private:
  Budget& budget_;
  uint64_t outer_;
};

// The memory of one structure, counted against a budget for as long as the structure lives.
class Reservation {
 public:
  explicit Reservation(Budget& budget, size_t bytes = 0) : budget_(budget) { resize(bytes); }
  Reservation(const Reservation&) = delete;
  Reservation& operator=(const Reservation&) = delete;
  ~Reservation() { budget_.reserved_ -= bytes_; }

  void resize(size_t bytes) {
    assert(budget_.reserved_ >= bytes_ && "a budget's total includes each live reservation");
    const size_t total = budget_.reserved_ - bytes_ + bytes;
    if (double(total) > budget_.bytes_) throw LimitReached("the memory limit was reached");
    budget_.reserved_ = total;
    bytes_ = bytes;
  }

  void grow(size_t bytes) { resize(bytes_ + bytes); }

 private:
  Budget& budget_;
  size_t bytes_ = 0;
};

// A vector that grows holds its old and its new storage at once, hence half as much again.
template <class... Vectors>
size_t bytes_of(const Vectors&... vectors) {
  return (... + (vectors.capacity() * sizeof(typename Vectors::value_type))) * 3 / 2;
}

}  // namespace diagnose
