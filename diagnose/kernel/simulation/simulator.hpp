// Bit-parallel, event-driven simulation (after Waicukauski et al.'s parallel-pattern single-fault
// propagation, 1985). A block of 512 tests costs one visit to each gate. A fault then costs only
// the gates whose inputs it changes, and as much again to undo.
#pragma once

#include <memory>

#include "base/budget.hpp"
#include "simulation/agenda.hpp"

namespace diagnose {

class Simulator {
 public:
  Simulator(const Circuit& circuit, uint32_t blocks, Budget& budget)
      : circuit_(circuit), is_held_(circuit.size()), agenda_(circuit.size()) {
    budget.left(double(sizeof(Lanes)) * circuit.size() * blocks);
    storage_.reset(new Lanes[size_t(circuit.size()) * blocks]);
    for (uint32_t block = blocks; block--;) {
      select(block);
      std::fill_n(values_, circuit.sources, Lanes::all(false));
    }
  }

  // Each block keeps its own values. Nothing may be left to undo.
  void select(uint32_t block) {
    assert(changed_.empty());
    values_ = storage_.get() + size_t(block) * circuit_.size();
  }
  const Lanes& operator[](Signal signal) const { return values_[signal]; }
  const Lanes* values() const { return values_; }

  // Set the sources, and then run.
  Lanes& source(Signal signal) { return values_[signal]; }
  void run(Budget& budget) {
    vectorized(circuit_.vectors,
               [&] { circuit_.sweep(values_, circuit_.sources, circuit_.size()); });
    budget.spend(circuit_.size() / 2);
  }

  // The signal keeps this value until its gate is evaluated again, or for good while it is held.
  void force(Signal signal, const Lanes& value) {
    changed_.push_back(signal);
    before_.push_back(values_[signal]);
    values_[signal] = value;
    for (Signal reader : circuit_.readers[signal]) agenda_.add(reader);
  }
  void hold(Signal signal, bool is_held) { is_held_[signal] = is_held; }
  bool is_held(Signal signal) const { return is_held_[signal]; }
  // Has the next propagation come by this signal, even if nothing changes it.
  void visit(Signal signal) { agenda_.add(signal); }

  // Spreads what has been forced, in the `alive` lanes only. `watch(signal)` sees each signal that
  // is reached, once it is final. It may clear lanes of `alive`, or return false to stop.
  template <class Watch>
  void propagate(const Lanes& alive, Budget& budget, Watch watch) {
    budget.spend(vectorized(circuit_.vectors, [&] {
      return agenda_.forwards([&](Signal signal) {
        if (signal >= circuit_.sources && !is_held_[signal]) {
          const Lanes change = (circuit_.gates[signal].evaluate(values_) ^ values_[signal]) & alive;
          if (change.any()) force(signal, values_[signal] ^ change);
        }
        return watch(signal);
      });
    }));
  }
  void propagate(Budget& budget) {
    propagate(Lanes::all(true), budget, [](Signal) { return true; });
  }

  // Each change since the block was run, oldest first. A signal may be there more than once.
  const std::vector<Signal>& changed() const { return changed_; }
  const Lanes& before(size_t change) const { return before_[change]; }
  // Keeps only the first so many changes.
  void undo_to(size_t changes) {
    vectorized(circuit_.vectors, [&] {
      for (size_t i = changed_.size(); i-- > changes;) values_[changed_[i]] = before_[i];
    });
    changed_.resize(changes);
    before_.resize(changes);
  }
  // Also drops what an exception left half done.
  void reset() {
    undo_to(0);
    agenda_.forwards([](Signal) { return false; });
  }

 private:
  const Circuit& circuit_;
  std::unique_ptr<Lanes[]> storage_;
  Lanes* values_ = nullptr;
  std::vector<uint8_t> is_held_;
  std::vector<Signal> changed_;
  std::vector<Lanes> before_;
  Agenda agenda_;
};

}  // namespace diagnose
