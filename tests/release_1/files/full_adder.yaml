- case: healthy
  observe: {a: 1, b: 0, cin: 1, sum: 0, cout: 1}
  expect:
    cardinality: 0
    certain: {p: 1, g: 0, t: 1}

# Only one gate feeds both outputs.
- case: both_outputs_wrong
  observe: {a: 1, b: 0, cin: 1, sum: 1, cout: 0}
  expect:
    cardinality: 1
    diagnoses: 1
    suspects: [x1]
    certain: {p: 0}

- case: carry_lost
  observe: {a: 1, b: 1, cin: 0, sum: 0, cout: 0}
  expect:
    cardinality: 1
    diagnoses: 2
    suspects: [a1, o1]
    certain: {p: 0, t: 0}

# With cin and sum unread, each diagnosis has two models.
- case: partial_readings
  observe: {a: 1, b: 1, cout: 0}
  expect:
    cardinality: 1
    diagnoses: 2
    models: 4
    suspects: [a1, o1]
    certain: {p: 0}
