// The one clock and the one measure of memory behind every limit.
//
// The clock is the wall's, less the pauses in which the process did not run, as after Ctrl-Z. The
// memory is the process's own resident pages, without those of mapped files. The system is asked
// at most every few milliseconds, so a reading usually costs only a look at the wall clock.
#pragma once

namespace diagnose {

struct Gauges {
  double seconds, bytes;
};

Gauges read_gauges();

// After handing freed memory back to the system, which may take milliseconds.
Gauges read_gauges_trimmed();

// For the start of a piece of work: what earlier work has freed is not taken to be in use.
Gauges read_gauges_at_rest();

// Stops the clock from when it showed `seconds` until now: the process was only waiting.
void turn_clock_back(double seconds);

}  // namespace diagnose
