// The clock cycles of one unit whose inputs and first state are known, and at most one new fault.
//
// A cycle depends on the one before, so here the lanes hold faults and not tests (parallel fault
// simulation; Seshu, 1965). That serves modes that are functions, where a diagnosis has one model.
// Each 512 faults cost a sweep of the circuit for each cycle, and most drop out at the first
// failure.
#pragma once

#include "diagnosis/listing.hpp"
#include "diagnosis/port_shares.hpp"

namespace diagnose {

class Sequence {
 public:
  // Throws `Unsuited` if an input or the first state is not known.
  Sequence(const Circuit& circuit, const Planes& planes);

  // As for a `Unit`.
  Listing list(const Faults& known, std::vector<uint8_t> may_be_blamed, Budget& budget);
  PortShares share_ports(const std::vector<Weighed>& diagnoses, Span tests, Span ports,
                         Budget& budget);
  std::vector<uint8_t> healthy_planes(Span ports, uint32_t depth, Budget& budget);
  std::map<uint32_t, uint64_t> spare() const;
  std::vector<int32_t> blind() const { return {}; }

  const Circuit& circuit;
  const uint32_t tests;

 private:
  struct Reading {
    Signal signal;
    bool value;
  };
  // Sees each cycle, and gives whether to go on.
  using Watch = std::function<bool(uint32_t test)>;

  void run(const Faults* lanes, size_t count, Budget& budget, const Watch& watch);
  Lanes misread(uint32_t test) const;
  std::vector<Faults> surviving(const std::vector<Faults>& candidates, uint32_t cycles,
                                Budget& budget);
  double log_likelihood(const Faults& faults) const;
  uint32_t label_of(uint32_t port, uint32_t lane) const;

  std::vector<std::vector<Reading>> inputs_, outputs_;  // By test.
  std::vector<std::vector<uint32_t>> spare_;            // By test: unread ports that no part reads.
  std::vector<uint8_t> first_state_;                    // By delay.
  std::vector<Lanes> values_;
};

}  // namespace diagnose
