// What the ports carry under some listed diagnoses: the derivatives, had there been a graph.
//
// Each alternative of each diagnosis is simulated once more, and gives its models and its weight to
// the ports that it changes. So the cost is in what the faults disturb, and not in the device's
// size.
#pragma once

#include "diagnosis/habits.hpp"

namespace diagnose {

// A count as digits of 32 bits, least significant first. All of one question have the same length.
using Digits = std::vector<uint32_t>;

struct Weighed {
  Faults faults;
  Digits models;
  double probability;
};

struct PortShares {
  static constexpr int32_t kUncertain = -1;
  // One label of one uncertain cell.
  struct Share {
    uint32_t cell, label;
    Digits models;
    double probability;
  };

  // Test by test, port by port. A cell that is uncertain and has no shares is a spare input.
  std::vector<int32_t> labels;
  std::vector<Share> shares;
  std::vector<std::pair<uint32_t, double>> kept_entropy;  // By cell, given the diagnosis, in bits.
};

// The tests must rise, and none may be blind.
PortShares share_ports(Unit& unit, const std::vector<Weighed>& diagnoses, Span tests, Span ports,
                       Budget& budget);

}  // namespace diagnose
