#include "diagnosis/tally.hpp"

#include <cmath>

namespace diagnose {
namespace {

using Source = std::pair<uint32_t, const PartKind::Output*>;

// Appends an output's value, and then each of its references.
void add_planes(const Unit& unit, Source source, std::vector<Lanes>& planes,
                std::vector<Lanes>& scratch) {
  const auto [part, output] = source;
  const Program& ok = unit.circuit.kind(part).ok;
  planes.push_back(unit.simulator[unit.circuit.outputs[part][output->first_bit]]);
  for (Literal stuck : output->stuck) {
    unit.circuit.gather(part, unit.simulator.values(), scratch);
    if (stuck != kNone) scratch[atom_of(stuck)] = Lanes::all(!is_negative(stuck));
    ok.run(scratch);
    planes.push_back(scratch[ok.results[output->first_bit]]);
  }
}

void split(std::vector<Lanes>& groups, const Lanes& by) {
  for (size_t i = 0, end = groups.size(); i < end; ++i) {
    const Lanes in = groups[i] & by, out = groups[i] & ~by;
    if (!in.any() || !out.any()) continue;
    groups[i] = in;
    groups.push_back(out);
  }
}

}  // namespace

Tally::Tally(Unit& unit, const Faults& faults, Budget& budget) : log_uniform(-unit.log_settings) {
  std::vector<Source> sources;
  size_t stride = 1;
  for (Fault fault : faults) {
    if (!unit.is_free(fault)) continue;
    for (const PartKind::Output& output : unit.circuit.kind(fault.part).outputs) {
      if (output.habits.empty()) {
        log_uniform -= unit.tests * std::log(output.size);
        most_in_a_test *= output.size;
        continue;
      }
      sources.emplace_back(fault.part, &output);
      outputs.push_back(&output);
      stride += 1 + output.stuck.size();
    }
  }
  std::map<std::vector<Event>, uint32_t> kinds;
  std::vector<Lanes> planes, scratch, alike;
  uint32_t unread_bits = 0;
  for (uint32_t block = 0; block < unit.blocks.size(); ++block) {
    unread_bits = std::max(unread_bits, unit.blocks[block].unread_bits);
    planes.clear();
    Lanes open = unit.blocks[block].tests;
    unit.for_each_alternative(block, faults, budget, [&](const Lanes& fits) {
      open &= ~fits;
      planes.push_back(fits);
      for (Source source : sources) add_planes(unit, source, planes, scratch);
    });
    if (open.any()) {
      explains_all = false;
      return;
    }
    alike.assign(1, unit.blocks[block].tests);
    vectorized(unit.circuit.vectors, [&] {
      for (size_t i = 0; i < planes.size(); ++i) split(alike, planes[i] & planes[i - i % stride]);
    });
    budget.spend(planes.size() * (4 + alike.size()) / 2);
    for (const Lanes& lanes : alike) {
      Group group{lanes, block, 0, {}};
      std::vector<Event> events;
      const uint32_t lane = lanes.lowest();
      for (size_t first = 0; first < planes.size(); first += stride) {
        if (!planes[first][lane]) continue;
        group.alternatives.push_back(uint32_t(first / stride));
        const Lanes* plane = planes.data() + first + 1;
        for (const PartKind::Output* output : outputs) {
          events.push_back(0);
          for (size_t bit = 0; bit <= output->stuck.size(); ++bit)
            events.back() |= Event((*plane++)[lane]) << bit;
        }
      }
      const auto rows = uint32_t(group.alternatives.size());
      std::vector<Event> key = events;
      key.push_back(rows);
      group.kind = kinds.try_emplace(std::move(key), uint32_t(classes.size())).first->second;
      if (group.kind == classes.size()) classes.push_back({0, rows, std::move(events)});
      classes[group.kind].tests += lanes.count();
      groups.push_back(std::move(group));
    }
  }
  most_in_a_test *= 1 << unread_bits;
}

std::map<uint32_t, uint32_t> Tally::models() const {
  std::map<uint32_t, uint32_t> powers;
  for (const Class& each : classes)
    if (each.rows > 1) powers[each.rows] += each.tests;
  return powers;
}

}  // namespace diagnose
