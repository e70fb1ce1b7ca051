// Splits units into classes that allow the same readings: by simulation, and then by proof.
//
// Random tests split most. Each unit that is left is compared with the first of its class, and is
// either proven alike or gives a test that splits the class again, as in SAT sweeping. So there is
// about one search for each fault that random tests miss, or that is not plainly like another.
#pragma once

#include <string>

#include "base/budget.hpp"
#include "testability/bench.hpp"

namespace diagnose::testability {

using Members = std::vector<uint32_t>;  // Units, in rising order. The first is the leader.

struct Partition {
  std::vector<uint32_t> leaders;  // By unit.
  std::vector<uint8_t> proven;    // To be like its leader.
  std::string cut_short;          // Which limit, if one left some unproven.
};

// By so many `tests`, or without them by all possible ones. With `only_detect`, no search is made
// to compare two units that are both unlike the healthy one.
Partition refine(Bench& bench, std::vector<Members> classes, Span ports, const Tests* tests,
                 uint32_t count, bool only_detect, Budget& budget);

// For each port, about how many classes it would add to these if it were read. It goes by the
// first block of the tests.
std::vector<uint32_t> estimate_gains(const Bench& bench, const std::vector<Members>& classes,
                                     Span candidates, const Tests& tests, uint32_t count,
                                     Budget& budget);

}  // namespace diagnose::testability
