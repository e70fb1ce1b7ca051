// The tests of one unit without state, simulated healthy, and ready to have faults tried on them.
//
// Given the faults, the tests are independent. What is then still open in a test is an alternative:
// a value for each output that may do anything, and for each input that was not read. All tests
// try one alternative at once, so b open bits cost 2^b propagations for each 512 tests.
#pragma once

#include <functional>
#include <map>

#include "simulation/simulator.hpp"

namespace diagnose {

// Simulation cannot answer this case, and leaves it to the CNF.
struct Unsuited : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Fault {
  static constexpr uint32_t kAnyhow = kNone;  // As a mode: the part may give any outputs.
  uint32_t part, mode;

  bool operator<(const Fault& other) const {
    return std::pair(part, mode) < std::pair(other.part, other.mode);
  }
};
using Faults = std::vector<Fault>;

// Whether it may give any outputs, rather than a function of its inputs. Else throws `Unsuited`.
bool is_free(const Circuit& circuit, Fault fault);

// A copy of a `model.case.Tests`.
struct Planes {
  uint32_t tests, depth;
  std::vector<uint32_t> ports;
  std::shared_ptr<const uint8_t[]> bytes;

  // Plane 0 says where the port of this row was read, and plane 1 + b has bit b of its label.
  Lanes lanes(uint32_t plane, size_t row, uint32_t block) const;
  bool bit(uint32_t plane, size_t row, uint32_t test) const {
    return plane < depth &&
           bytes[(plane * ports.size() + row) * ((size_t(tests) + 7) / 8) + test / 8] >> test % 8 &
               1;
  }
};

class Unit {
 public:
  static constexpr uint32_t kMostUnreadBits = 6, kMostFreeBits = 10;

  struct Reading {
    Lanes is_read, value;
    Lanes wrong(const Lanes& simulated) const { return (simulated ^ value) & is_read; }
  };
  // In `lanes`, this source is bit `place` of the number of an alternative.
  struct Unread {
    Lanes lanes;
    Signal source;
    uint32_t place;
  };
  struct Block {
    Lanes tests;
    Lanes blind;  // With too many unread inputs to try, none of which reaches a reading.
    Lanes failing;
    std::vector<Reading> readings;  // As `observed`.
    std::vector<uint32_t> wrong;    // The readings that the healthy circuit misses.
    std::vector<Unread> unread;
    uint32_t unread_bits = 0;
    std::vector<std::pair<uint32_t, Lanes>> spare;  // Unread ports that make no difference.
  };
  // One alternative, while the simulator shows it.
  using Visit = std::function<void(const Lanes& fits)>;

  Unit(const Circuit& circuit, Planes planes, Budget& budget);

  // Visits those that fit the readings of some test of the block, always in the same order.
  void for_each_alternative(uint32_t block, const Faults& faults, Budget& budget,
                            const Visit& visit);
  // A test that no alternative fits, or kNone.
  uint32_t refute(const Faults& faults, Budget& budget);
  // How often a port of each size is unread and makes no difference, and the tests that are blind.
  std::map<uint32_t, uint64_t> spare() const;
  std::vector<int32_t> blind() const;
  // As `Planes` has them, with a port read wherever all unread inputs give it one healthy value.
  // The readings play no part. In a blind test, that is as far as three-valued simulation tells.
  std::vector<uint8_t> healthy_planes(Span ports, uint32_t depth, Budget& budget);

  const Circuit& circuit;
  const Planes planes;
  const uint32_t tests;
  std::vector<Signal> observed;      // The gates that some test reads, in order.
  std::vector<uint32_t> reading_of;  // By signal, its place in `observed`, or kNone.
  std::vector<Block> blocks;
  Simulator simulator;
  bool takes_faults = true;  // If not, a fault could let the inputs of a blind test show.
  double log_settings = 0;   // Of the unread inputs that are tried, over all tests.

 private:
  struct Slot {
    Signal signal;
    Fault fault;
    uint32_t bit;
  };

  void load(uint32_t block, const std::vector<uint32_t>& rows, Budget& budget);
  void spread_unread(Block& block, const std::vector<std::pair<uint32_t, Lanes>>& ports);
  std::vector<Lanes> unknown(const Block& block, bool whatever_the_faults) const;
  bool reaches_a_reading(const Block& block, bool whatever_the_faults) const;
  Lanes set_unread(const Block& block, uint32_t alternative);
  void try_slots(const Block& block, size_t slot, const Lanes& valid, Budget& budget,
                 const Visit& visit);
  Lanes is_a_label(uint32_t port) const;

  std::vector<Slot> slots_;
  std::vector<Lanes> scratch_;
};

}  // namespace diagnose
