- case: healthy
  observe: {data: 0b101, odd: 0, disagree: 0}
  expect:
    cardinality: 0
    certain: {"vote[0]": 0}

# The output is right, but the alarm is up: a copy, or the alarm itself.
- case: masked
  observe: {data: 0b101, odd: 0, disagree: 1}
  expect:
    cardinality: 1
    diagnoses: 9
    suspects:
      - alarm
      - compare[0]
      - compare[1]
      - copy[0].stage[1]
      - copy[0].stage[2]
      - copy[1].stage[1]
      - copy[1].stage[2]
      - copy[2].stage[1]
      - copy[2].stage[2]

# The copies agree and the output is wrong.
- case: voter
  observe: {data: 0b101, odd: 1, disagree: 0}
  expect:
    cardinality: 1
    diagnoses: 4
    suspects: [voter.a1, voter.a2, voter.a3, voter.o1]
    certain: {"vote[0]": 0, "vote[1]": 0, "vote[2]": 0}

# Two bad copies outvote the good one.
- case: outvoted
  observe: {data: 0b101, "vote[0]": 1, "vote[1]": 1, odd: 1, disagree: 1}
  expect:
    cardinality: 2
    diagnoses: 4
    suspects: ["copy[0].stage[1]", "copy[0].stage[2]", "copy[1].stage[1]", "copy[1].stage[2]"]
    certain: {"vote[2]": 0}
