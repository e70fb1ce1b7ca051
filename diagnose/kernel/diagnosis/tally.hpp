// The models and the likelihood of one diagnosis, test by test.
//
// Its models are the product, over the tests, of the alternatives that fit. Tests in which the
// faulty parts behave alike form a class and share one factor, so a thousand tests cost little more
// than their simulation.
#pragma once

#include "simulation/unit.hpp"

namespace diagnose {

struct Tally {
  // What one output with habits did: bit 0 is its value, and bit 1 + r that of its reference r.
  using Event = uint64_t;
  struct Class {
    uint32_t tests = 0, rows = 0;
    std::vector<Event> events;  // For each alternative that fits, an event for each output.
  };
  // Tests of one block and class, and for each row of the class, which alternative it is.
  struct Group {
    Lanes lanes;
    uint32_t block, kind;
    std::vector<uint32_t> alternatives;
  };

  Tally(Unit& unit, const Faults& faults, Budget& budget);
  std::map<uint32_t, uint32_t> models() const;

  bool explains_all = true;  // If not, the rest is incomplete.
  std::vector<const PartKind::Output*> outputs;
  std::vector<Class> classes;
  std::vector<Group> groups;
  double log_uniform = 0;  // The chance of the unread inputs, and of free outputs with no habits.
  double most_in_a_test = 1;  // What a test's factor can come to without that.
};

}  // namespace diagnose
