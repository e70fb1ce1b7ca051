# The level falls to 3, and the controller answers in the next step.
- case: healthy
  tests:
    - {drain: 1}
    - {drain: 1}
    - {drain: 1}
  expect:
    cardinality: 0
    certain: {level@2: 3, command@2: 0, command@3: 1, level@3: 4}

# No flow shows, and the level goes on falling, so the meter is right.
- case: no_inflow
  tests:
    - {drain: 1, gauge: 4}
    - {drain: 1, gauge: 3}
    - {drain: 1, gauge: 2, command: 1, inflow: none}
  expect:
    diagnoses: 1
    suspects: {valve: {stuck_closed: {}}}

- case: rises_unseen
  tests:
    - {drain: 1, gauge: 4}
    - {drain: 1, gauge: 3}
    - {drain: 1, gauge: 4, command: 1, inflow: none}
  expect:
    diagnoses: 1
    suspects: {meter: {dead: {}}}
