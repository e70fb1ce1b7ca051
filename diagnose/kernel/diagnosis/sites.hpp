// Where the simulator looks for faults: the tops of cones, and then the members of a few.
//
// As in `cones.hpp`, a part that reaches the readings only through one output of another cannot do
// what that one could not, if it may give any value. One sweep against the flow finds the cones.
#pragma once

#include "simulation/unit.hpp"

namespace diagnose {

struct Sites {
  std::vector<uint32_t> part_at;  // By signal: the part that drives it, if that may be blamed.
  std::vector<uint32_t> top_of;   // By part, itself for a top; kNone if it reaches no reading.
  std::vector<uint8_t> is_seen;   // By signal: it reaches a reading.
  bool is_empty = true;

  Sites(const Unit& unit, const std::vector<uint8_t>& may_be_blamed) {
    const Circuit& circuit = unit.circuit;
    constexpr uint32_t kEscapes = kNone - 1;
    part_at.assign(circuit.size(), kNone);
    top_of.assign(circuit.components, kNone);
    is_seen.resize(circuit.size());
    for (uint32_t part = 0; part < circuit.components; ++part)
      if (may_be_blamed[part])
        for (Signal output : circuit.outputs[part]) part_at[output] = part;
    // For each signal, the one cone that reads it.
    std::vector<uint32_t> cones(circuit.size(), kNone);
    const auto join = [](uint32_t& known, uint32_t cone) {
      known = known == kNone || known == cone ? cone : kEscapes;
    };
    for (Signal signal : unit.observed) cones[signal] = kEscapes;
    for (Signal signal = circuit.size(); signal-- > circuit.sources;) {
      uint32_t cone = cones[signal];
      if (cone == kNone) continue;
      is_seen[signal] = true;
      if (const uint32_t part = part_at[signal]; part != kNone) {
        is_empty = false;
        join(top_of[part], cone);
        if (cone == kEscapes && circuit.outputs[part].size() == 1) cone = part;
      }
      join(cones[atom_of(circuit.gates[signal].a)], cone);
      join(cones[atom_of(circuit.gates[signal].b)], cone);
    }
    for (uint32_t part = 0; part < circuit.components; ++part)
      if (top_of[part] == kEscapes) top_of[part] = part;
  }
};

}  // namespace diagnose
