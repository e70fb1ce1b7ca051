// What either route finds for a case, and the counts that follow from it.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "ddnnf/counting.hpp"
#include "diagnosis/narrow.hpp"

namespace diagnose {

// Atoms are numbered test * theory.atoms + atom. Shared atoms have a value in test 0 only.
struct Solution {
  // An atom that is true in some models and false in others.
  struct Share {
    Atom atom;
    Natural models;                // In which it is true.
    double if_true, if_false = 0;  // Probabilities; set only where the theory has weights.
  };

  bool is_consistent = true;
  std::string cut_short;  // Why, if a limit was reached. Then only `values` and `cardinality` hold.
  std::optional<uint32_t> cardinality;
  std::vector<uint8_t> values;
  // The minimum models, over all atoms that are open and perhaps others.
  std::shared_ptr<Graph> graph;
  Natural models, diagnoses;
  std::vector<Share> shares;
  double seconds = 0;
};

// Fills in the counts, the shares and the remaining values from the graph.
void count_models(Solution& solution, const Theory& theory, const Evidence& evidence,
                  Budget& budget);

}  // namespace diagnose
