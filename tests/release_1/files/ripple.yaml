# 5 + 3 = 8.
- case: healthy
  observe: {a: 5, b: 3, cin: 0, s: 8, cout: 0}
  expect:
    cardinality: 0
    certain: {"c[3]": 1}

# 7 + 1 gives 6, and one lost carry explains it.
- case: three_wrong_bits
  observe: {a: 7, b: 1, cin: 0, s: 6, cout: 0}
  expect:
    cardinality: 1
    diagnoses: 3
    suspects: ["fa[0].a1", "fa[0].o1", "fa[1].x1"]
    certain: {"c[2]": 0}

# 5 + 3 gives 2, which no single gate can do.
- case: two_faults
  observe: {a: 5, b: 3, cin: 0, s: 2, cout: 0}
  expect:
    cardinality: 2
    diagnoses: 9
    suspects:
      - fa[0].a1
      - fa[0].o1
      - fa[1].x1
      - fa[1].x2
      - fa[2].a2
      - fa[2].o1
      - fa[2].x1
      - fa[2].x2
      - fa[3].x2
    certain: {"c[4]": 0}
