- case: healthy
  observe: {a: 7, b: 5, product: 35}
  expect:
    cardinality: 0
    certain: {"carry[2]": 1}

# 7 times 7 gives 45, not 49.
- case: one_test
  observe: {a: 7, b: 7, product: 45}
  expect:
    cardinality: 1
    diagnoses: 7
    suspects:
      - add[1].bit[0].first.a1
      - add[1].bit[0].o1
      - add[1].bit[1].first.x1
      - add[1].bit[1].second.x1
      - times[0][2]
      - times[1][1]
      - times[2][0]

# The same unit, with two more products.
- case: three_tests
  tests:
    - {a: 7, b: 7, product: 45}
    - {a: 1, b: 4, product: 0}
    - {a: 4, b: 3, product: 12}
  expect:
    cardinality: 1
    diagnoses: 1
    suspects: ["times[2][0]"]
