// A circuit on the test bench: the inputs that a test sets, and the faulty units to compare.
//
// A fault mode is a function, or leaves its outputs free. So a unit is a few *variants*, each a
// circuit with some signals overridden, and the readings that it allows are those of its variants.
// There is one variant for each setting of the free outputs.
#pragma once

#include <cassert>

#include "simulation/circuit.hpp"

namespace diagnose::testability {

constexpr uint32_t kHealthy = 0;  // The unit with no fault.

// Rows of labels, with a column for each input.
using Tests = std::vector<uint32_t>;

// The last step of SplitMix64 (Steele, Lea and Flood, 2014), for digests and for random numbers.
inline uint64_t scrambled(uint64_t x) {
  x += 0x9e3779b97f4a7c15;
  x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
  x = (x ^ x >> 27) * 0x94d049bb133111eb;
  return x ^ x >> 31;
}

struct Override {
  enum Action { kClear, kSet, kFlip, kRun } action;
  Signal signal;
  uint32_t part, bit;
  const Program* program;  // To run on the part's inputs.
};
using Variant = std::vector<Override>;  // In topological order.

struct Bench {
  const Circuit& circuit;
  std::vector<uint32_t> inputs;  // Ports.
  std::vector<uint32_t> held;    // For each, its label in every test that is made here, or kNone.
  Lists parts;                   // By unit, those that are faulty.
  std::vector<uint32_t> modes;   // As `parts.items`.
  uint64_t seed = 0;

  uint32_t random(uint32_t end) { return uint32_t((scrambled(++seed) >> 32) * end >> 32); }
  uint32_t random_label(size_t input) {
    return held[input] == kNone ? random(circuit.sizes[inputs[input]]) : held[input];
  }

  // Makes the variant with this number, unless the unit has too few.
  bool variant(uint32_t unit, uint32_t number, Variant& result) const {
    result.clear();
    for (uint32_t fault = parts.starts[unit]; fault < parts.starts[unit + 1]; ++fault) {
      const uint32_t part = parts.items[fault];
      const PartKind::Mode& mode = circuit.kind(part).modes[modes[fault]];
      assert(mode.form != PartKind::Mode::kRelation);
      const bool is_free = mode.form == PartKind::Mode::kFree;
      for (const PartKind::Output& output : circuit.kind(part).outputs) {
        const uint32_t label = is_free ? number % output.size : 0;
        if (is_free) number /= output.size;
        // Two values are the right one and the wrong one, which keeps one variant healthy.
        if (is_free && output.size == 2 && label == 0) continue;
        for (uint32_t bit = 0; bit < output.bits; ++bit) {
          const auto action = !is_free           ? Override::kRun
                              : output.size == 2 ? Override::kFlip
                                                 : Override::Action(label >> bit & 1);
          const uint32_t place = output.first_bit + bit;
          result.push_back({action, circuit.outputs[part][place], part, place, &mode.program});
        }
      }
    }
    std::sort(result.begin(), result.end(), [](auto& a, auto& b) { return a.signal < b.signal; });
    return number == 0;
  }

  // By signal, whether it is a bit of one of these ports.
  std::vector<uint8_t> bits_of(Span ports) const {
    std::vector<uint8_t> flags(circuit.size());
    for (uint32_t port : ports)
      for (Signal signal : circuit.port_bits[port]) flags[signal] = true;
    return flags;
  }
};

}  // namespace diagnose::testability
