// The narrow route: settle all that the minimum models agree on, then compile the remainder.
#pragma once

#include <mutex>

#include "diagnosis/instance.hpp"
#include "diagnosis/solution.hpp"

namespace diagnose {

// Answers the cases of one theory, from any number of threads.
class Narrower {
 public:
  // How far to go. Each goal includes those before it.
  enum class Goal { kConsistency, kCardinality, kValues, kModels };

  explicit Narrower(const Theory& theory) : theory_(theory) {}
  Solution solve(const Evidence& evidence, Goal goal, Budget& budget);

 private:
  // Kept from one case to the next, since a batch mostly observes the same ports.
  struct Prepared {
    Exposure exposure;
    Cones cones;
    Instance instance;

    Prepared(const Theory& theory, Exposure from)
        : exposure(std::move(from)), cones(theory, exposure), instance(theory, cones, exposure) {}
  };

  std::shared_ptr<const Prepared> prepare(const Evidence& evidence);

  const Theory& theory_;
  std::mutex mutex_;
  std::shared_ptr<const Prepared> prepared_;
};

}  // namespace diagnose
