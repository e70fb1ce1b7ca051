// A device's clauses for one test, part by part, and the evidence of one case.
#pragma once

#include "base/literal.hpp"

namespace diagnose {

struct Theory {
  // A part owns consecutive atoms. Those before `helpers` are shared by all tests: its health,
  // then one for each fault mode if it has several. A part that cannot fail has none of these.
  struct Part {
    Atom first, helpers, end;
    Atom output;  // kNone unless the part is a gate: healthy, it makes this a function of its pins.
    uint32_t first_clause, first_lemma, end_clause;

    bool can_fail() const { return helpers > first; }
    bool has_one_mode() const { return helpers == first + 1; }
  };
  // The input of a flip-flop: `atom` has the value that `source` had in the test before.
  struct Delay {
    Atom atom;
    Literal source, initial;  // The initial value is a literal of `atom`, or kNone.
  };

  uint32_t atoms = 0;
  // A part's lemmas say that it is faulty only if it misbehaves. That holds in the minimum models
  // of a single test, unless the part is known to be faulty.
  Lists clauses;
  std::vector<Part> parts;
  Lists pins;  // For each part, the atoms of its ports, apart from `output`.
  std::vector<Delay> delays;
  std::vector<double> weights;  // By literal. Empty when all minimum models are equally likely.

  // Derived from the above by `index`.
  std::vector<uint32_t> owners;     // The part that owns each atom, or kNone.
  std::vector<uint32_t> drivers;    // The gate whose output each atom is, or kNone.
  std::vector<uint32_t> flow;       // The parts, each after the gates that drive it.
  std::vector<uint8_t> is_acyclic;  // By part: a gate that closes no loop of gates.
  std::vector<uint8_t> is_fault;    // By literal: it names a component in one fault mode.
  bool is_combinational = true;     // Every part that has pins is an acyclic gate.

  // Also checks all that later stages rely on, given that every atom and clause is in range.
  void index();
  bool is_shared(Atom atom) const {
    return owners[atom] != kNone && atom < parts[owners[atom]].helpers;
  }
  bool is_health(Atom atom) const { return is_shared(atom) && atom == parts[owners[atom]].first; }
};

struct Evidence {
  Lists tests;                 // The literals read in each test; at least one test.
  std::vector<Literal> known;  // Literals of shared atoms.
};

}  // namespace diagnose
