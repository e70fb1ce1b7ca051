# Each case is one settled moment. `diagnose track` follows a whole log.
- case: fan_runs
  observe: {EY141_CL: 1, EY160_CL: 1, EY171_CL: 1}
  expect:
    cardinality: 0
    certain: {E165: normal, ST515: running, IT167: flowing}

# The relay's own sensor agrees with the voltage behind it.
- case: relay_stays_open
  observe: {EY141_CL: 1, EY160_CL: 1, E142: 24.4, ESH160A: 0, E161: 0.1}
  expect:
    diagnoses: 1
    suspects: {EY160: {stuck_open: {}}}

# The inverter runs, so it has a supply, whatever the meter before it says.
- case: dead_meter
  observe: {EY141_CL: 1, EY160_CL: 1, E161: 0, E165: 120.4}
  expect:
    cardinality: 1
    suspects: {E161_sensor: {dead: {}, unknown: {}}}
