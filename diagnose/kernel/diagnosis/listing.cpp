#include "diagnosis/listing.hpp"

#include "diagnosis/panel.hpp"

namespace diagnose {
namespace {

using Parts = Panel::Parts;

constexpr size_t kMostDiagnoses = 200'000, kMostFaults = 8;

Faults anyhow(const Parts& parts) {
  Faults faults;
  for (uint32_t part : parts) faults.push_back({part, Fault::kAnyhow});
  return faults;
}

class Lister {
 public:
  Lister(Unit& unit, const Faults& known, Budget& budget, Listing& listing)
      : unit_(unit), known_(known), budget_(budget), listing_(listing) {
    for (Fault fault : known) assumed_.push_back(fault.part);
  }

  void run(const std::vector<uint8_t>& may_be_blamed) {
    listing_.at_least = uint32_t(known_.size());
    list({});
    if (!listing_.diagnoses.empty()) return;
    const Sites sites(unit_, may_be_blamed);
    if (sites.is_empty) return;
    ++listing_.at_least;
    sites_ = &sites;
    panel_.emplace(unit_, sites, budget_);
    is_excluded_.resize(unit_.circuit.components);
    for (uint32_t more = 1; branch(more), sets_.empty(); ++more) {
      ++listing_.at_least;
      if (more == kMostFaults) throw Unsuited("there are too many faults to try all their values");
    }
    std::vector<std::vector<Parts>> members;
    for (const Parts& tops : sets_) members.push_back(members_of(tops));
    listing_.suspects = assumed_;
    for (const std::vector<Parts>& cones : members)
      for (const Parts& cone : cones)
        listing_.suspects.insert(listing_.suspects.end(), cone.begin(), cone.end());
    for (size_t i = 0; i < sets_.size(); ++i) list(members[i], sets_[i]);
    if (!listing_.diagnoses.empty()) return;
    ++listing_.at_least;
    listing_.suspects.clear();
    throw Unsuited("the fault modes need more faults than free outputs would");
  }

 private:
  // Makes sure that the panel has a test which these faults do not explain.
  void assume(const Parts& faulty) {
    while (!panel_->assume(faulty)) {
      const uint32_t test = unit_.refute(anyhow(faulty), budget_);
      // The panel lets a free port take bits that spell no label, so it can pass a test twice.
      if (test == kNone || (panel_->add(test), !panel_->assume(faulty)))
        throw Unsuited("the fault modes need more faults than free outputs would");
    }
  }

  // Each set is found once: under the first part of a conflict that it holds.
  void branch(uint32_t more) {
    assume(assumed_);
    const auto is_open = [&](uint32_t part) {
      return sites_->top_of[part] == part && !is_excluded_[part];
    };
    if (more == 1) {
      for (uint32_t part : panel_->in_every_conflict(is_open)) try_last(part);
      return;
    }
    const Parts conflict = panel_->conflict(is_open, more);
    for (uint32_t part : conflict) {
      is_excluded_[part] = true;
      assumed_.push_back(part);
      branch(more - 1);
      assumed_.pop_back();
    }
    for (uint32_t part : conflict) is_excluded_[part] = false;
  }

  void try_last(uint32_t part) {
    if (!panel_->is_explained_by(part)) return;
    Parts all = assumed_;
    all.push_back(part);
    if (const uint32_t test = unit_.refute(anyhow(all), budget_); test != kNone) {
      panel_->add(test);
      assume(assumed_);
      return;
    }
    sets_.emplace_back(all.begin() + known_.size(), all.end());
    if (sets_.size() > kMostDiagnoses) throw Unsuited("there are too many diagnoses to list");
  }

  // For each top, the parts of its cone that could stand in for it.
  std::vector<Parts> members_of(const Parts& tops) {
    std::vector<Parts> cones;
    for (uint32_t top : tops) {
      Parts others = assumed_;
      std::copy_if(tops.begin(), tops.end(), std::back_inserter(others),
                   [&](uint32_t t) { return t != top; });
      assume(others);
      cones.push_back(
          panel_->in_every_conflict([&](uint32_t part) { return sites_->top_of[part] == top; }));
    }
    return cones;
  }

  // Tries each way to give the known faults a mode, and to take a fault from each cone.
  void list(const std::vector<Parts>& cones, const Parts& tops = {}) {
    Faults loose = known_;
    for (uint32_t top : tops) loose.push_back({top, Fault::kAnyhow});
    std::vector<Faults> options(loose.size());
    size_t combinations = 1;
    for (size_t i = 0; i < loose.size(); ++i) {
      for (uint32_t part : i < known_.size() ? Parts{known_[i].part} : cones[i - known_.size()])
        for (uint32_t mode = 0; mode < unit_.circuit.kind(part).modes.size(); ++mode)
          if (loose[i].mode == Fault::kAnyhow || loose[i].mode == mode)
            options[i].push_back({part, mode});
      // What fails while the other faults may do anything fails beside every choice of theirs.
      if (tops.size() > 1 && options[i].size() > 1) {
        Faults trial = loose;
        const auto fails = [&](Fault fault) {
          return trial[i] = fault, unit_.refute(trial, budget_) != kNone;
        };
        options[i].erase(std::remove_if(options[i].begin(), options[i].end(), fails),
                         options[i].end());
      }
      combinations = std::min(combinations * options[i].size(), 2 * kMostDiagnoses);
    }
    if (listing_.diagnoses.size() + combinations > kMostDiagnoses)
      throw Unsuited("there are too many diagnoses to list");
    for (size_t number = 0; number < combinations; ++number) {
      Faults faults;
      size_t rest = number;
      for (const Faults& each : options) {
        faults.push_back(each[rest % each.size()]);
        rest /= each.size();
      }
      std::sort(faults.begin(), faults.end());
      const Tally tally(unit_, faults, budget_);
      if (!tally.explains_all) continue;
      const HabitSum sum(tally, budget_);
      listing_.is_estimated |= sum.is_estimated;
      listing_.diagnoses.push_back({faults, tally.models, sum.log_likelihood});
    }
  }

  Unit& unit_;
  const Faults& known_;
  Budget& budget_;
  Listing& listing_;
  const Sites* sites_ = nullptr;
  std::optional<Panel> panel_;
  Parts assumed_;
  std::vector<uint8_t> is_excluded_;
  std::vector<Parts> sets_;
};

}  // namespace

Listing list_diagnoses(Unit& unit, const Faults& known, std::vector<uint8_t> may_be_blamed,
                       uint64_t steps, Budget& budget) {
  for (Fault fault : known) may_be_blamed[fault.part] = false;
  Listing listing;
  try {
    const StepLimit limit(budget, steps);
    Lister(unit, known, budget, listing).run(may_be_blamed);
  } catch (const Unsuited& reason) {
    listing.unsuited = reason.what();
  } catch (const OutOfSteps& reason) {
    listing.unsuited = reason.what();
  }
  unit.simulator.reset();
  if (!listing.unsuited.empty()) listing.diagnoses.clear();
  std::sort(listing.diagnoses.begin(), listing.diagnoses.end(),
            [](const auto& a, const auto& b) { return a.faults < b.faults; });
  return listing;
}

}  // namespace diagnose
