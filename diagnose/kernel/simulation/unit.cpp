#include "simulation/unit.hpp"

#include <array>
#include <cmath>
#include <cstring>

namespace diagnose {
namespace {

uint32_t blocks_for(uint32_t tests) { return (tests + Lanes::kCount - 1) / Lanes::kCount; }

Lanes in_byte_order(const Lanes& given) {
  Lanes lanes = given;
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
  for (uint64_t& word : lanes.words) word = __builtin_bswap64(word);
#endif
  return lanes;
}

}  // namespace

Lanes Planes::lanes(uint32_t plane, size_t row, uint32_t block) const {
  Lanes result = Lanes::all(false);
  if (plane >= depth) return result;
  const size_t width = (size_t(tests) + 7) / 8, first = size_t(block) * sizeof(Lanes);
  const uint8_t* const from = bytes.get() + (plane * ports.size() + row) * width + first;
  std::memcpy(result.words, from, std::min(sizeof(Lanes), width - first));
  return in_byte_order(result);
}

Unit::Unit(const Circuit& simulated, Planes read, Budget& budget)
    : circuit(simulated),
      planes(std::move(read)),
      tests(planes.tests),
      reading_of(circuit.size(), kNone),
      blocks(blocks_for(tests)),
      simulator(circuit, blocks_for(tests), budget) {
  assert(circuit.delays.empty() && "tests are independent only without state");
  std::vector<uint32_t> rows(circuit.sizes.size(), kNone);
  for (uint32_t row = 0; row < planes.ports.size(); ++row) {
    rows[planes.ports[row]] = row;
    for (Signal signal : circuit.port_bits[planes.ports[row]])
      if (signal >= circuit.sources) observed.push_back(signal);
  }
  std::sort(observed.begin(), observed.end());
  for (uint32_t place = 0; place < observed.size(); ++place) reading_of[observed[place]] = place;
  for (uint32_t block = 0; block < blocks.size(); ++block) load(block, rows, budget);
}

void Unit::load(uint32_t index, const std::vector<uint32_t>& rows, Budget& budget) {
  Block& block = blocks[index];
  block.tests = Lanes::first(tests - index * Lanes::kCount);
  block.blind = block.failing = Lanes::all(false);
  block.readings.resize(observed.size());
  simulator.select(index);
  for (uint32_t row = 0; row < planes.ports.size(); ++row) {
    const Span bits = circuit.port_bits[planes.ports[row]];
    const Lanes is_read = planes.lanes(0, row, index) & block.tests;
    for (uint32_t bit = 0; bit < bits.size(); ++bit) {
      const Lanes value = planes.lanes(1 + bit, row, index) & is_read;
      if (bits[bit] < circuit.sources) {
        simulator.source(bits[bit]) = value;
      } else {
        block.readings[reading_of[bits[bit]]] = {is_read, value};
      }
    }
  }
  simulator.run(budget);
  for (uint32_t place = 0; place < observed.size(); ++place) {
    const Lanes wrong = block.readings[place].wrong(simulator[observed[place]]);
    if (wrong.any()) block.wrong.push_back(place);
    block.failing |= wrong;
  }

  std::vector<std::pair<uint32_t, Lanes>> connected;
  for (Signal source = 1; source < circuit.sources; ++source) {
    const uint32_t port = circuit.port_of[source];
    const Span bits = circuit.port_bits[port];
    if (bits[0] != source) continue;
    const Lanes unread =
        rows[port] == kNone ? block.tests : block.tests & ~planes.lanes(0, rows[port], index);
    if (!unread.any()) continue;
    const auto is_read = [&](Signal bit) { return !circuit.readers[bit].empty(); };
    (std::any_of(bits.begin(), bits.end(), is_read) ? connected : block.spare)
        .emplace_back(port, unread);
  }
  if (!connected.empty()) spread_unread(block, connected);
  if (!block.blind.any() || !reaches_a_reading(block, true)) return;
  takes_faults = false;
  if (reaches_a_reading(block, false)) throw Unsuited("a test leaves many inputs unread");
}

// Gives each unread bit of a test a place in the number of an alternative.
void Unit::spread_unread(Block& block, const std::vector<std::pair<uint32_t, Lanes>>& ports) {
  std::array<uint32_t, Lanes::kCount> places{};
  for (const auto& [port, unread] : ports)
    unread.for_each([&, bits = bits_for(circuit.sizes[port])](uint32_t lane) {
      if ((places[lane] += bits) > kMostUnreadBits) block.blind.set(lane);
    });
  places.fill(0);
  for (const auto& [port, unread] : ports) {
    if ((unread & block.blind).any()) block.spare.emplace_back(port, unread & block.blind);
    const Lanes tried = unread & ~block.blind;
    log_settings += tried.count() * std::log(circuit.sizes[port]);
    for (Signal source : circuit.port_bits[port]) {
      std::array<Lanes, kMostUnreadBits> at{};
      tried.for_each([&](uint32_t lane) { at[places[lane]++].set(lane); });
      for (uint32_t place = 0; place < kMostUnreadBits; ++place) {
        if (!at[place].any()) continue;
        block.unread.push_back({at[place], source, place});
        block.unread_bits = std::max(block.unread_bits, place + 1);
      }
    }
  }
}

// For each signal, the blind tests in which it depends on what was not read. Their block is
// selected.
std::vector<Lanes> Unit::unknown(const Block& block, bool whatever_the_faults) const {
  std::vector<Lanes> lanes(circuit.size(), Lanes::all(false));
  for (const auto& [port, unread] : block.spare)
    for (Signal source : circuit.port_bits[port]) lanes[source] |= unread & block.blind;
  for (Signal signal = circuit.sources; signal < circuit.size(); ++signal) {
    const auto [operation, a, b] = circuit.gates[signal];
    lanes[signal] = lanes[atom_of(a)] | lanes[atom_of(b)];
    if (whatever_the_faults || operation == Gate::kXor) continue;
    for (Literal operand : {a, b})
      lanes[signal] &= lanes[atom_of(operand)] |
                       Gate::read(simulator.values(), operand ^ (operation == Gate::kOr));
  }
  return lanes;
}

bool Unit::reaches_a_reading(const Block& block, bool whatever_the_faults) const {
  const std::vector<Lanes> lanes = unknown(block, whatever_the_faults);
  for (uint32_t place = 0; place < observed.size(); ++place)
    if ((lanes[observed[place]] & block.readings[place].is_read).any()) return true;
  return false;
}

Lanes Unit::is_a_label(uint32_t port) const {
  const Span bits = circuit.port_bits[port];
  const uint32_t last = circuit.sizes[port] - 1;
  Lanes is_above = Lanes::all(false);
  for (uint32_t bit = 0; bit < bits.size(); ++bit)
    is_above = last >> bit & 1 ? is_above & simulator[bits[bit]] : is_above | simulator[bits[bit]];
  return ~is_above;
}

// Gives the tests that have so many alternatives.
Lanes Unit::set_unread(const Block& block, uint32_t alternative) {
  if (alternative == 0) return block.tests;
  Lanes valid = Lanes::all(false);
  for (const auto& [lanes, source, place] : block.unread) {
    if (alternative >> place & 1) simulator.force(source, simulator[source] | lanes);
    if (alternative >> place == 1) valid |= lanes;
  }
  for (const Unread& unread : block.unread) valid &= is_a_label(circuit.port_of[unread.source]);
  return valid;
}

std::map<uint32_t, uint64_t> Unit::spare() const {
  std::map<uint32_t, uint64_t> powers;
  for (const Block& block : blocks)
    for (const auto& [port, lanes] : block.spare) powers[circuit.sizes[port]] += lanes.count();
  return powers;
}

std::vector<int32_t> Unit::blind() const {
  std::vector<int32_t> found;
  for (uint32_t block = 0; block < blocks.size(); ++block)
    blocks[block].blind.for_each(
        [&](uint32_t lane) { found.push_back(int32_t(block * Lanes::kCount + lane)); });
  return found;
}

bool is_free(const Circuit& circuit, Fault fault) {
  if (fault.mode == Fault::kAnyhow) return true;
  const auto form = circuit.kind(fault.part).modes[fault.mode].form;
  if (form == PartKind::Mode::kRelation) throw Unsuited("a fault mode is no function");
  return form == PartKind::Mode::kFree;
}

void Unit::for_each_alternative(uint32_t index, const Faults& faults, Budget& budget,
                                const Visit& visit) {
  if (!takes_faults && !faults.empty()) throw Unsuited("a test leaves many inputs unread");
  slots_.clear();
  uint32_t free_bits = 0;
  for (Fault fault : faults) {
    const Span outputs = circuit.outputs[fault.part];
    for (uint32_t bit = 0; bit < outputs.size(); ++bit)
      slots_.push_back({outputs[bit], fault, bit});
    if (is_free(circuit, fault)) free_bits += uint32_t(outputs.size());
  }
  if (free_bits > kMostFreeBits) throw Unsuited("the faults leave many outputs free");
  // In topological order, no slot disturbs one that has been set.
  std::sort(slots_.begin(), slots_.end(),
            [](const Slot& a, const Slot& b) { return a.signal < b.signal; });
  const Block& block = blocks[index];
  simulator.reset();
  simulator.select(index);
  for (uint32_t alternative = 0; alternative < 1u << block.unread_bits; ++alternative) {
    const Lanes valid = set_unread(block, alternative);
    simulator.propagate(budget);
    try_slots(block, 0, valid, budget, visit);
    simulator.undo_to(0);
  }
}

// It recurses once for each free bit.
void Unit::try_slots(const Block& block, size_t first, const Lanes& valid, Budget& budget,
                     const Visit& visit) {
  for (size_t slot = first; slot < slots_.size(); ++slot) {
    const auto [signal, fault, bit] = slots_[slot];
    if (is_free(circuit, fault)) {
      const size_t changes = simulator.changed().size();
      try_slots(block, slot + 1, valid, budget, visit);
      simulator.undo_to(changes);
      simulator.force(signal, ~simulator[signal]);
    } else {
      const Program& program = circuit.kind(fault.part).modes[fault.mode].program;
      circuit.gather(fault.part, simulator.values(), scratch_);
      program.run(scratch_);
      simulator.force(signal, scratch_[program.results[bit]]);
      budget.spend(scratch_.size());
    }
    simulator.propagate(budget);
  }
  Lanes fits = valid;
  for (const Slot& slot : slots_) fits &= is_a_label(circuit.port_of[slot.signal]);
  vectorized(circuit.vectors, [&] {
    const auto compare = [&](uint32_t place) {
      fits &= ~block.readings[place].wrong(simulator[observed[place]]);
    };
    for (uint32_t place : block.wrong) compare(place);
    for (Signal signal : simulator.changed())
      if (reading_of[signal] != kNone) compare(reading_of[signal]);
  });
  budget.spend(8 + (block.wrong.size() + simulator.changed().size()) / 4);
  if (fits.any()) visit(fits);
}

std::vector<uint8_t> Unit::healthy_planes(Span ports, uint32_t depth, Budget& budget) {
  const size_t width = (size_t(tests) + 7) / 8;
  budget.left(double(width) * ports.size() * depth);
  std::vector<uint8_t> bytes(width * ports.size() * depth);
  for (uint32_t index = 0; index < blocks.size(); ++index) {
    const Block& block = blocks[index];
    simulator.reset();
    simulator.select(index);
    std::map<uint32_t, Lanes> open(block.spare.begin(), block.spare.end());
    const std::vector<Lanes> blind =
        block.blind.any() ? unknown(block, false) : std::vector<Lanes>();
    for (uint32_t alternative = 1; alternative < 1u << block.unread_bits; ++alternative) {
      const Lanes valid = set_unread(block, alternative);
      simulator.propagate(budget);
      for (size_t i = 0; i < simulator.changed().size(); ++i) {
        const Signal signal = simulator.changed()[i];
        const Lanes differs = (simulator[signal] ^ simulator.before(i)) & valid;
        open.try_emplace(circuit.port_of[signal], differs).first->second |= differs;
      }
      simulator.undo_to(0);
    }
    const size_t first = size_t(index) * sizeof(Lanes),
                 size = std::min(sizeof(Lanes), width - first);
    for (size_t row = 0; row < ports.size(); ++row) {
      Lanes is_settled = block.tests;
      for (Signal bit : blind.empty() ? Span() : circuit.port_bits[ports[row]])
        is_settled &= ~blind[bit];
      if (const auto found = open.find(ports[row]);
          found != open.end() && circuit.sizes[ports[row]] > 1)
        is_settled &= ~found->second;
      const Span bits = circuit.port_bits[ports[row]];
      for (size_t plane = 0; plane <= bits.size(); ++plane) {
        const Lanes lanes =
            in_byte_order(plane ? simulator[bits[plane - 1]] & is_settled : is_settled);
        std::memcpy(&bytes[(plane * ports.size() + row) * width + first], lanes.words, size);
      }
    }
    budget.spend(ports.size());
  }
  return bytes;
}

uint32_t Unit::refute(const Faults& faults, Budget& budget) {
  const bool can_be_healthy =
      std::all_of(faults.begin(), faults.end(), [&](Fault f) { return is_free(circuit, f); });
  for (uint32_t index = 0; index < blocks.size(); ++index) {
    Lanes open = can_be_healthy ? blocks[index].failing : blocks[index].tests;
    if (!open.any()) continue;
    for_each_alternative(index, faults, budget, [&](const Lanes& fits) { open &= ~fits; });
    if (open.any()) return index * Lanes::kCount + open.lowest();
  }
  return kNone;
}

}  // namespace diagnose
