- case: one
  observe: &base {a: 1, bus: 0x5, main: low, "pipe[0]": ~}
  expect: {cardinality: 0, certain: {sum: 1}}
- tests: [*base, {<<: *base, b: off}]
  healthy: [x1]
  faulty: {a1: stuck_at_0}
---
sum@2: 1
