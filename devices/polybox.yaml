- case: healthy
  observe: {a: 3, b: 2, c: 2, d: 3, e: 3}
  expect:
    cardinality: 0
    certain: {f: 12, g: 12}

# g is right, so m2, which feeds both sums, cannot be the only fault.
- case: f_is_low
  observe: {a: 3, b: 2, c: 2, d: 3, e: 3, f: 10, g: 12}
  expect:
    cardinality: 1
    diagnoses: 2
    suspects: {m1: {unknown: {}}, a1: {unknown: {}}}
    certain: {y: 6, z: 6}

# Both sums are short by as much, which points to the product that they share.
- case: both_are_low
  observe: {a: 3, b: 2, c: 2, d: 3, e: 3, f: 10, g: 10}
  expect:
    diagnoses: 1
    suspects: {m2: {unknown: {}}}
    certain: {y: 4}
