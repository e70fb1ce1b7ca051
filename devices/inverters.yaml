# Two inversions give the input back.
- case: healthy
  observe: {a: 1, c: 1}
  expect:
    cardinality: 0
    certain: {b: 0}

# Both gates are suspects, and the wire between them could be either value.
- case: either_gate
  observe: {a: 1, c: 0}
  expect:
    cardinality: 1
    diagnoses: 2
    suspects: [first, second]

# Measuring the wire settles it.
- case: probed
  observe: {a: 1, b: 1, c: 0}
  expect:
    cardinality: 1
    diagnoses: 1
    suspects: [first]
