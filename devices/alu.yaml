# 9 - 3 = 6.
- case: healthy
  observe: {a: 9, b: 3, op: 1, result: 6, carry: 1, zero: 0}
  expect:
    cardinality: 0

# 5 + 2 gives 3.
- case: wrong_sum
  observe: {a: 5, b: 2, op: 0, result: 3, carry: 0, zero: 0}
  expect:
    cardinality: 1
    diagnoses: 3
    suspects: ["adder.bit[2].first.x1", "adder.bit[2].second.x1", "pick_result.bit[2]"]

# The result is right, so only the flag's own gate is left.
- case: wrong_zero_flag
  observe: {a: 12, b: 3, op: 2, result: 0, carry: 0, zero: 0}
  expect:
    cardinality: 1
    diagnoses: 1
    suspects: [is_zero]

# Bit 2 is lost in two operations, which share only the last multiplexer.
- case: wrong_sum_and_wrong_or
  tests:
    - {a: 5, b: 2, op: 0, result: 3, carry: 0, zero: 0}
    - {a: 4, b: 1, op: 3, result: 1, carry: 1, zero: 0}
  expect:
    cardinality: 1
    diagnoses: 1
    suspects: ["pick_result.bit[2]"]
