// Rules out single faults by three-valued simulation, where too much is unknown to list diagnoses.
//
// What was not read, the first state included, is unknown, and so is the output of a fault that is
// no function. A fault under which some reading is still certainly wrong is no diagnosis. The lanes
// hold faults, so each 512 cost a sweep of the circuit for each test, up to the first that fails.
#pragma once

#include "diagnosis/listing.hpp"

namespace diagnose {

// Gives only `at_least` and `suspects`, for the CNF to go on from.
Listing screen(const Circuit& circuit, const Planes& planes, const Faults& known,
               std::vector<uint8_t> may_be_blamed, Budget& budget);

}  // namespace diagnose
