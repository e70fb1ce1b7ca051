#include "diagnosis/port_shares.hpp"

#include <array>
#include <cmath>

namespace diagnose {
namespace {

Digits divided(Digits number, uint32_t by) {
  uint64_t rest = 0;
  for (size_t i = number.size(); i--; rest %= by)
    number[i] = uint32_t((rest = rest << 32 | number[i]) / by);
  assert(rest == 0 && "each test's alternatives are a factor of the models");
  return number;
}

double surprise(double chance) {
  return chance > 0 && chance < 1 ? -chance * std::log2(chance) : 0;
}

class Sharing {
 public:
  Sharing(Unit& unit, size_t digits, Span tests, Span ports, Budget& budget)
      : unit_(unit),
        circuit_(unit.circuit),
        budget_(budget),
        digits_(digits),
        ports_(ports),
        asked_(unit.blocks.size(), Lanes::all(false)),
        row_of_(unit.tests, kNone),
        column_of_(circuit_.sizes.size(), kNone),
        visited_(circuit_.size()),
        total_(digits) {
    budget.left(8.0 * tests.size() * ports.size());
    for (uint32_t column = 0; column < ports.size(); ++column) column_of_[ports[column]] = column;
    for (uint32_t row = 0; row < tests.size(); ++row) {
      row_of_[tests[row]] = row;
      asked_[tests[row] / Lanes::kCount].set(tests[row] % Lanes::kCount);
    }
    result_.labels.resize(tests.size() * ports.size());
    first_entry_.assign(result_.labels.size(), kNone);
    unit.simulator.reset();
    for (uint32_t block = 0; block < asked_.size(); ++block) read_healthy(block);
  }

  void add(const Weighed& diagnosis) {
    for (size_t i = 0; i < digits_; ++i) total_[i] += diagnosis.models[i];
    const Tally tally(unit_, diagnosis.faults, budget_, asked_.data());
    if (!tally.explains_all) throw std::invalid_argument("these faults are no diagnosis");
    const HabitSum sum(tally, budget_);
    std::vector<std::vector<double>> chances(tally.classes.size());
    std::map<uint32_t, Digits> models;
    std::vector<std::array<double, Lanes::kCount>> by_alternative;
    std::array<const Digits*, Lanes::kCount> models_of{};
    auto group = tally.groups.begin();
    for (uint32_t block = 0; block < asked_.size(); ++block) {
      for (; group != tally.groups.end() && group->block == block; ++group) {
        const Lanes lanes = group->lanes & asked_[block];
        if (!lanes.any()) continue;
        const Tally::Class& kind = tally.classes[group->kind];
        std::vector<double>& rows = chances[group->kind];
        if (rows.empty()) rows = sum.chances(kind, 1e-14 / diagnosis.probability, budget_);
        if (!models.count(kind.rows)) models[kind.rows] = divided(diagnosis.models, kind.rows);
        by_alternative.resize(
            std::max<size_t>(by_alternative.size(), group->alternatives.back() + 1));
        lanes.for_each([&, each = &models[kind.rows]](uint32_t lane) {
          models_of[lane] = each;
          for (uint32_t row = 0; row < kind.rows; ++row)
            by_alternative[group->alternatives[row]][lane] = rows[row];
        });
      }
      if (!asked_[block].any()) continue;
      size_t alternative = 0;
      unit_.for_each_alternative(block, diagnosis.faults, budget_, [&](const Lanes& fits) {
        for_each_change(fits & asked_[block], [&](uint32_t port, uint32_t lane) {
          credit(block * Lanes::kCount + lane, port, *models_of[lane],
                 by_alternative[alternative][lane]);
        });
        ++alternative;
      });
    }
    settle(diagnosis.probability);
  }

  PortShares finish() {
    const Digits total = carried(total_.data());
    for (const Cell& cell : cells_) {
      const size_t first_share = result_.shares.size();
      int32_t& healthy = result_.labels[cell.index];
      // The healthy label has whatever is left.
      PortShares::Share rest{cell.index, uint32_t(healthy), total, 1};
      for (uint32_t label = 0; label < cell.size; ++label) {
        const Entry& entry = entries_[cell.first + label];
        if (entry.sum == kNone) continue;
        Digits models = carried(&sums_[entry.sum * digits_]);
        int64_t borrow = 0;
        for (size_t i = 0; i < digits_; ++i, borrow >>= 32)
          rest.models[i] = uint32_t(borrow += int64_t(rest.models[i]) - models[i]);
        rest.probability = std::max(0.0, rest.probability - entry.probability);
        result_.shares.push_back(
            {cell.index, label, std::move(models), std::min(1.0, entry.probability)});
      }
      if (rest.models != Digits(digits_)) result_.shares.push_back(std::move(rest));
      if (result_.shares.size() == first_share + 1) {
        healthy = int32_t(result_.shares.back().label);
        result_.shares.pop_back();
      } else {
        healthy = PortShares::kUncertain;
        result_.kept_entropy.emplace_back(cell.index, cell.entropy);
      }
      budget_.spend(8 + digits_);
    }
    std::sort(result_.shares.begin(), result_.shares.end(), [](const auto& a, const auto& b) {
      return std::pair(a.cell, a.label) < std::pair(b.cell, b.label);
    });
    return std::move(result_);
  }

 private:
  // A port in a test where some alternative changes it. It has an entry for each label.
  struct Cell {
    uint32_t index, first, size;
    bool is_touched = false;
    double entropy = 0;
  };
  struct Entry {
    uint32_t cell, sum = kNone;
    double probability = 0, given_this_diagnosis = 0;
  };

  uint32_t label_of(uint32_t port, uint32_t lane) const {
    return circuit_.label_of(port, unit_.simulator.values(), lane);
  }

  void read_healthy(uint32_t block) {
    unit_.simulator.select(block);
    const auto cell = [&](uint32_t lane, uint32_t column) -> int32_t& {
      return result_.labels[row_of_[block * Lanes::kCount + lane] * ports_.size() + column];
    };
    // Sixty-four tests at a time, so that both the signals and the rows stay in the cache.
    for (uint32_t word = 0; word < Lanes::kWords; ++word) {
      const uint64_t asked = asked_[block].words[word];
      for (uint32_t column = 0; asked && column < ports_.size(); ++column)
        for (uint64_t rest = asked; rest; rest &= rest - 1) {
          const uint32_t lane = 64 * word + lowest_bit(rest);
          cell(lane, column) = int32_t(label_of(ports_[column], lane));
        }
      budget_.spend(bits_set(asked) * ports_.size() / 4);
    }
    for (const auto& [port, lanes] : unit_.blocks[block].spare)
      if (const uint32_t column = column_of_[port]; column != kNone && circuit_.sizes[port] > 1)
        (lanes & asked_[block]).for_each([&](uint32_t lane) {
          cell(lane, column) = PortShares::kUncertain;
        });
  }

  // A signal's first change holds its healthy value.
  template <class Visit>
  void for_each_change(const Lanes& lanes, Visit visit) {
    if (!lanes.any()) return;
    const Simulator& simulator = unit_.simulator;
    ++round_;
    std::map<uint32_t, Lanes> wide;
    for (size_t i = 0; i < simulator.changed().size(); ++i) {
      const Signal signal = simulator.changed()[i];
      const uint32_t port = circuit_.port_of[signal];
      if (port == kNone || column_of_[port] == kNone ||
          std::exchange(visited_[signal], round_) == round_)
        continue;
      const Lanes differs = (simulator[signal] ^ simulator.before(i)) & lanes;
      if (circuit_.sizes[port] > 2) {
        wide.try_emplace(port, differs).first->second |= differs;
      } else {
        differs.for_each([&](uint32_t lane) { visit(port, lane); });
      }
    }
    for (const auto& changed : wide)
      changed.second.for_each([&](uint32_t lane) { visit(changed.first, lane); });
  }

  void credit(uint32_t test, uint32_t port, const Digits& models, double chance) {
    const auto index = uint32_t(row_of_[test] * ports_.size() + column_of_[port]);
    if (result_.labels[index] == PortShares::kUncertain) return;
    if (first_entry_[index] == kNone) {
      first_entry_[index] = uint32_t(entries_.size());
      entries_.resize(entries_.size() + circuit_.sizes[port], {uint32_t(cells_.size())});
      cells_.push_back({index, first_entry_[index], circuit_.sizes[port]});
    }
    Entry& entry = entries_[first_entry_[index] + label_of(port, test % Lanes::kCount)];
    if (entry.sum == kNone) {
      entry.sum = uint32_t(sums_.size() / digits_);
      sums_.resize(sums_.size() + digits_);
    }
    uint64_t* const sum = &sums_[entry.sum * digits_];
    for (size_t i = 0; i < digits_; ++i) sum[i] += models[i];
    entry.given_this_diagnosis += chance;
    if (!std::exchange(cells_[entry.cell].is_touched, true)) touched_.push_back(entry.cell);
    budget_.spend(1 + digits_ / 16);
  }

  void settle(double probability) {
    for (uint32_t touched : touched_) {
      Cell& cell = cells_[touched];
      double rest = 1, entropy = 0;
      for (uint32_t label = 0; label < cell.size; ++label) {
        Entry& entry = entries_[cell.first + label];
        const double chance = std::exchange(entry.given_this_diagnosis, 0);
        entry.probability += probability * chance;
        entropy += surprise(chance);
        rest -= chance;
      }
      cell.entropy += probability * (entropy + surprise(rest));
      cell.is_touched = false;
    }
    touched_.clear();
  }

  // Sums are kept without carries, which 64 bits have room for.
  Digits carried(const uint64_t* sum) const {
    Digits number(digits_);
    uint64_t carry = 0;
    for (size_t i = 0; i < digits_; ++i, carry >>= 32) number[i] = uint32_t(carry += sum[i]);
    return number;
  }

  Unit& unit_;
  const Circuit& circuit_;
  Budget& budget_;
  size_t digits_;
  Span ports_;
  std::vector<Lanes> asked_;
  std::vector<uint32_t> row_of_, column_of_, first_entry_, touched_;
  std::vector<uint64_t> visited_, total_, sums_;
  uint64_t round_ = 0;
  std::vector<Cell> cells_;
  std::vector<Entry> entries_;
  PortShares result_;
};

}  // namespace

PortShares share_ports(Unit& unit, const std::vector<Weighed>& diagnoses, Span tests, Span ports,
                       Budget& budget) {
  Sharing sharing(unit, diagnoses.empty() ? 1 : diagnoses[0].models.size(), tests, ports, budget);
  for (const Weighed& diagnosis : diagnoses) sharing.add(diagnosis);
  return sharing.finish();
}

}  // namespace diagnose
