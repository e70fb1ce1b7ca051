#include "diagnosis/sequence.hpp"

#include <cmath>

namespace diagnose {

Sequence::Sequence(const Circuit& simulated, const Planes& planes)
    : circuit(simulated), tests(planes.tests), inputs_(tests), outputs_(tests), spare_(tests) {
  std::vector<uint32_t> rows(circuit.sizes.size(), kNone);
  for (uint32_t row = 0; row < planes.ports.size(); ++row) rows[planes.ports[row]] = row;
  for (uint32_t port = 0; port < rows.size(); ++port) {
    const Span bits = circuit.port_bits[port];
    const bool is_input = bits[0] < circuit.sources;
    for (uint32_t test = 0; test < tests && (is_input || rows[port] != kNone); ++test) {
      if (rows[port] != kNone && planes.bit(0, rows[port], test)) {
        for (uint32_t bit = 0; bit < bits.size(); ++bit)
          (is_input ? inputs_ : outputs_)[test].push_back(
              {bits[bit], planes.bit(1 + bit, rows[port], test)});
      } else if (is_input) {
        spare_[test].push_back(port);
      }
    }
  }
  std::vector<uint8_t> is_stored(circuit.sources);
  for (const Circuit::Delay& delay : circuit.delays)
    if (atom_of(delay.next) < circuit.sources) is_stored[atom_of(delay.next)] = true;
  for (const std::vector<uint32_t>& ports : spare_)
    for (uint32_t port : ports)
      for (Signal bit : circuit.port_bits[port])
        if (is_stored[bit] || !circuit.readers[bit].empty())
          throw Unsuited("an input was not read");
  // A delay's output is its state, so a reading of it in the first test tells that.
  for (size_t i = 0, bit = 0; i < circuit.delays.size(); ++i) {
    const Circuit::Delay& delay = circuit.delays[i];
    bit = i && circuit.delays[i - 1].part == delay.part ? bit + 1 : 0;
    const Span outputs = circuit.outputs[delay.part];
    const uint32_t row = bit < outputs.size() ? rows[circuit.port_of[outputs[bit]]] : kNone;
    if (!delay.initial && (row == kNone || !planes.bit(0, row, 0)))
      throw Unsuited("the first state is not known");
    first_state_.push_back(delay.initial ? *delay.initial : planes.bit(1 + uint32_t(bit), row, 0));
  }
}

std::map<uint32_t, uint64_t> Sequence::spare() const {
  std::map<uint32_t, uint64_t> powers;
  for (const std::vector<uint32_t>& ports : spare_)
    for (uint32_t port : ports) ++powers[circuit.sizes[port]];
  return powers;
}

void Sequence::run(const Faults* lanes, size_t count, Budget& budget, const Watch& watch) {
  assert(count <= Lanes::kCount);
  std::map<std::tuple<Signal, Fault, uint32_t>, Lanes> injections;
  for (uint32_t lane = 0; lane < count; ++lane)
    for (Fault fault : lanes[lane]) {
      if (circuit.kind(fault.part).modes.at(fault.mode).form != PartKind::Mode::kFunction)
        throw std::invalid_argument("these faults are no diagnosis");
      for (uint32_t bit = 0; bit < circuit.outputs[fault.part].size(); ++bit)
        injections.try_emplace({circuit.outputs[fault.part][bit], fault, bit}, Lanes::all(false))
            .first->second.set(lane);
    }
  budget.left(double(sizeof(Lanes)) * circuit.size());
  values_.assign(circuit.size(), Lanes::all(false));
  std::vector<Lanes> state, scratch;
  for (uint8_t value : first_state_) state.push_back(Lanes::all(value));
  for (uint32_t test = 0; test < tests; ++test) {
    vectorized(circuit.vectors, [&, values = values_.data()] {
      for (const auto& [signal, value] : inputs_[test]) values[signal] = Lanes::all(value);
      for (size_t i = 0; i < state.size(); ++i) values[circuit.delays[i].state] = state[i];
      Signal next = circuit.sources;
      for (const auto& [at, faulty] : injections) {
        const auto& [signal, fault, bit] = at;
        circuit.sweep(values, std::exchange(next, signal + 1), signal + 1);
        const Program& program = circuit.kind(fault.part).modes[fault.mode].program;
        circuit.gather(fault.part, values, scratch);
        program.run(scratch);
        values[signal] = (values[signal] & ~faulty) | (scratch[program.results[bit]] & faulty);
      }
      circuit.sweep(values, next, circuit.size());
      for (size_t i = 0; i < state.size(); ++i)
        state[i] = Gate::read(values, circuit.delays[i].next);
    });
    budget.spend(circuit.size() / 2);
    if (!watch(test)) return;
  }
}

Lanes Sequence::misread(uint32_t test) const {
  Lanes wrong = Lanes::all(false);
  for (const auto& [signal, value] : outputs_[test]) wrong |= values_[signal] ^ Lanes::all(value);
  return wrong;
}

std::vector<Faults> Sequence::surviving(const std::vector<Faults>& candidates, uint32_t cycles,
                                        Budget& budget) {
  std::vector<Faults> kept;
  for (size_t first = 0; first < candidates.size(); first += Lanes::kCount) {
    const size_t count = std::min<size_t>(Lanes::kCount, candidates.size() - first);
    Lanes alive = Lanes::first(count);
    run(&candidates[first], count, budget,
        [&](uint32_t test) { return (alive &= ~misread(test)).any() && test + 1 < cycles; });
    alive.for_each([&](uint32_t lane) { kept.push_back(candidates[first + lane]); });
  }
  return kept;
}

// A first state that is only known from a reading was a matter of chance, unless its part is stuck.
double Sequence::log_likelihood(const Faults& faults) const {
  double log = 0;
  for (size_t i = 0; i < circuit.delays.size(); ++i) {
    const Circuit::Delay& delay = circuit.delays[i];
    if (delay.initial || (i && circuit.delays[i - 1].part == delay.part)) continue;
    if (std::none_of(faults.begin(), faults.end(),
                     [&](Fault fault) { return fault.part == delay.part; }))
      log -= std::log(circuit.kind(delay.part).input_sizes[0]);
  }
  return log;
}

Listing Sequence::list(const Faults& known, std::vector<uint8_t> may_be_blamed, Budget& budget) {
  const auto check = [&](Fault fault) {
    const PartKind& kind = circuit.kind(fault.part);
    if (fault.mode == Fault::kAnyhow) throw Unsuited("a known fault has no mode");
    if (kind.modes[fault.mode].form != PartKind::Mode::kFunction)
      throw Unsuited("a fault mode is no function");
    const auto is_state = [&](Literal l) { return atom_of(l) && atom_of(l) <= kind.input_bits; };
    for (const Gate& gate : kind.modes[fault.mode].program.gates)
      if (kind.is_delayed && kind.initial == kNone && (is_state(gate.a) || is_state(gate.b)))
        throw Unsuited("the first state is not known");
  };
  Listing listing;
  try {
    listing.at_least = uint32_t(known.size());
    for (Fault fault : known) {
      check(fault);
      may_be_blamed[fault.part] = false;
    }
    uint32_t first_failure = kNone;
    run(&known, 1, budget, [&](uint32_t test) {
      if (misread(test)[0]) first_failure = test;
      return first_failure == kNone;
    });
    std::vector<Faults> found;
    for (uint32_t part = 0; first_failure != kNone && part < circuit.components; ++part)
      for (uint32_t mode = 0; may_be_blamed[part] && mode < circuit.kind(part).modes.size();
           ++mode) {
        check({part, mode});
        Faults& faults = found.emplace_back(known);
        faults.insert(std::upper_bound(faults.begin(), faults.end(), Fault{part, mode}),
                      {part, mode});
      }
    if (first_failure == kNone) {
      found.push_back(known);
    } else if (!found.empty()) {
      ++listing.at_least;
      found = surviving(surviving(found, first_failure + 1, budget), tests, budget);
      if (found.empty()) {
        ++listing.at_least;
        listing.unsuited = "no single fault explains the cycles";
      }
    }
    for (const Faults& faults : found)
      listing.diagnoses.push_back({faults, {}, log_likelihood(faults)});
  } catch (const Unsuited& reason) {
    listing.unsuited = reason.what();
  }
  return listing;
}

uint32_t Sequence::label_of(uint32_t port, uint32_t lane) const {
  return circuit.label_of(port, values_.data(), lane);
}

// The first lane of each run has the first diagnosis, and only labels other than its own are noted.
PortShares Sequence::share_ports(const std::vector<Weighed>& diagnoses, Span asked, Span ports,
                                 Budget& budget) {
  budget.left(4.0 * asked.size() * ports.size());
  PortShares result;
  result.labels.resize(asked.size() * ports.size());
  std::vector<uint32_t> row_of(tests, kNone), column_of(circuit.sizes.size(), kNone);
  for (uint32_t row = 0; row < asked.size(); ++row) row_of[asked[row]] = row;
  for (uint32_t column = 0; column < ports.size(); ++column) column_of[ports[column]] = column;
  std::map<uint32_t, std::map<uint32_t, std::pair<uint32_t, double>>> others;  // By cell and label.
  for (size_t first = 0; first < diagnoses.size(); first += Lanes::kCount - 1) {
    std::vector<Faults> lanes{diagnoses[0].faults};
    for (size_t i = first; i < diagnoses.size() && lanes.size() < Lanes::kCount; ++i)
      lanes.push_back(diagnoses[i].faults);
    run(lanes.data(), lanes.size(), budget, [&, used = Lanes::first(lanes.size())](uint32_t test) {
      if (row_of[test] == kNone) return true;
      const auto row = uint32_t(row_of[test] * ports.size());
      for (uint32_t column = 0; column < ports.size(); ++column) {
        result.labels[row + column] = int32_t(label_of(ports[column], 0));
        Lanes differs = Lanes::all(false);
        for (Signal bit : circuit.port_bits[ports[column]])
          differs |= values_[bit] ^ Lanes::all(values_[bit][0]);
        (differs & used).for_each([&](uint32_t lane) {
          auto& [models, probability] = others[row + column][label_of(ports[column], lane)];
          ++models;
          probability += diagnoses[first + lane - 1].probability;
        });
      }
      for (uint32_t port : spare_[test])
        if (column_of[port] != kNone && circuit.sizes[port] > 1)
          result.labels[row + column_of[port]] = PortShares::kUncertain;
      return true;
    });
  }
  for (auto& [cell, labels] : others) {
    std::pair rest(uint32_t(diagnoses.size()), 1.0);
    for (const auto& [label, share] : labels)
      rest = {rest.first - share.first, rest.second - share.second};
    labels[uint32_t(std::exchange(result.labels[cell], PortShares::kUncertain))] = rest;
    for (const auto& [label, share] : labels)
      result.shares.push_back({cell, label, {share.first}, std::clamp(share.second, 0.0, 1.0)});
    result.kept_entropy.emplace_back(cell, 0);
  }
  return result;
}

std::vector<uint8_t> Sequence::healthy_planes(Span ports, uint32_t depth, Budget& budget) {
  const size_t width = (size_t(tests) + 7) / 8;
  budget.left(double(width) * ports.size() * depth);
  std::vector<uint8_t> bytes(width * ports.size() * depth);
  run(nullptr, 0, budget, [&](uint32_t test) {
    for (size_t row = 0; row < ports.size(); ++row) {
      if (circuit.sizes[ports[row]] > 1 &&
          std::binary_search(spare_[test].begin(), spare_[test].end(), ports[row]))
        continue;
      uint64_t planes = 2 * uint64_t(label_of(ports[row], 0)) + 1;
      for (size_t plane = 0; plane < depth; ++plane, planes /= 2)
        bytes[(plane * ports.size() + row) * width + test / 8] |= uint8_t(planes % 2 << test % 8);
    }
    return true;
  });
  return bytes;
}

}  // namespace diagnose
