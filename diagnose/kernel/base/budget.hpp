// Time, memory and work that a computation may spend, and how it is stopped.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <functional>
#include <limits>
#include <stdexcept>
#include <utility>

namespace diagnose {

// The caller's time or memory limit was reached.
struct LimitReached : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// An attempt used up its steps. Steps, unlike seconds, are the same on every machine.
struct OutOfSteps : std::runtime_error {
  OutOfSteps() : std::runtime_error("the attempt used up its steps") {}
};

class Budget {
 public:
  static constexpr uint64_t kUnbounded = std::numeric_limits<uint64_t>::max();

  // `interrupt` is called a few times a second, and throws to stop the work.
  Budget(double seconds, double megabytes, std::function<void()> interrupt = {})
      : seconds_(seconds), bytes_(megabytes * (1 << 20)), interrupt_(std::move(interrupt)) {}

  // A step is about one visit to a clause or an edge.
  void spend(uint64_t steps) {
    steps_ += steps;
    if (steps_ >= next_look_) look();
  }

  uint64_t steps() const { return steps_; }

  double elapsed() const { return std::chrono::duration<double>(Clock::now() - started_).count(); }

 private:
  friend class Reservation;
  friend class StepLimit;
  using Clock = std::chrono::steady_clock;
  static constexpr uint64_t kStepsBetweenLooks = 1 << 15;
  static constexpr double kSecondsBetweenInterrupts = 0.05;

  void look() {
    next_look_ = steps_ + kStepsBetweenLooks;
    if (steps_ > last_step_) throw OutOfSteps();
    const double now = elapsed();
    if (now > seconds_) throw LimitReached("the time limit was reached");
    if (interrupt_ && now > interrupted_ + kSecondsBetweenInterrupts) {
      interrupted_ = now;
      interrupt_();
    }
  }

  Clock::time_point started_ = Clock::now();
  double seconds_, bytes_, interrupted_ = 0;
  std::function<void()> interrupt_;
  uint64_t steps_ = 0, next_look_ = 0, last_step_ = kUnbounded;
  size_t reserved_ = 0;
};

// While it lives, spending more than so many further steps throws `OutOfSteps`.
class StepLimit {
 public:
  StepLimit(Budget& budget, uint64_t steps) : budget_(budget) {
    budget.last_step_ = budget.steps_ + std::min(steps, Budget::kUnbounded - budget.steps_);
  }
  StepLimit(const StepLimit&) = delete;
  StepLimit& operator=(const StepLimit&) = delete;
  ~StepLimit() { budget_.last_step_ = Budget::kUnbounded; }

 private:
  Budget& budget_;
};

// The memory of one structure, counted against a budget for as long as the structure lives.
class Reservation {
 public:
  explicit Reservation(Budget& budget, size_t bytes = 0) : budget_(budget) { resize(bytes); }
  Reservation(const Reservation&) = delete;
  Reservation& operator=(const Reservation&) = delete;
  ~Reservation() { budget_.reserved_ -= bytes_; }

  void resize(size_t bytes) {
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
