- case: healthy
  observe:
    running: 0b11
    battery_on: 0b11
    tied: 0
    left_on: 0b111
    right_on: 0b111
    essential_on: 0b1111
    generator_volts[0]: normal
    generator_volts[1]: normal
    battery_volts[0]: normal
    battery_volts[1]: normal
    bus_volts[0]: normal
    bus_volts[1]: normal
    left_light[0]: bright
    left_light[1]: bright
    left_light[2]: bright
    right_light[0]: bright
    right_light[1]: bright
    right_light[2]: bright
    essential_light[0]: bright
    essential_light[1]: bright
    essential_light[2]: bright
    essential_light[3]: bright
  expect:
    cardinality: 0
    certain: {"main[0]": normal, "main[1]": normal}

# Any part of that one load.
- case: one_lamp_dark
  observe:
    running: 0b11
    battery_on: 0b11
    tied: 0
    left_on: 0b111
    right_on: 0b111
    essential_on: 0b1111
    generator_volts[0]: normal
    generator_volts[1]: normal
    battery_volts[0]: normal
    battery_volts[1]: normal
    bus_volts[0]: normal
    bus_volts[1]: normal
    left_light[0]: bright
    left_light[1]: dark
    left_light[2]: bright
    right_light[0]: bright
    right_light[1]: bright
    right_light[2]: bright
    essential_light[0]: bright
    essential_light[1]: bright
    essential_light[2]: bright
    essential_light[3]: bright
  expect:
    cardinality: 1
    diagnoses: 3
    suspects:
      left.load[1].fuse: {blown: {probability: 0.362}}
      left.load[1].switch: {stuck_open: {probability: 0.089}}
      left.load[1].lamp: {burnt_out: {probability: 0.549}}
    certain: {"main[0]": normal}

# The battery carries the bus, so only a reading shows it.
- case: generator_lost
  observe:
    running: 0b11
    battery_on: 0b11
    tied: 0
    left_on: 0b111
    right_on: 0b111
    essential_on: 0b1111
    generator_volts[0]: none
    generator_volts[1]: normal
    battery_volts[0]: normal
    battery_volts[1]: normal
    bus_volts[0]: normal
    bus_volts[1]: normal
    left_light[0]: bright
    left_light[1]: bright
    left_light[2]: bright
    right_light[0]: bright
    right_light[1]: bright
    right_light[2]: bright
    essential_light[0]: bright
    essential_light[1]: bright
    essential_light[2]: bright
    essential_light[3]: bright
  expect:
    cardinality: 1
    diagnoses: 4
    suspects:
      channel[0].generator: {dead: {probability: 0.172}}
      channel[0].breaker: {tripped: {probability: 0.649}}
      channel[0].generator_sensor: {dead: {probability: 0.171}, unknown: {probability: 0.007}}
    certain: {"main[0]": normal}

# The bus reads dead while its lamps burn.
- case: lying_sensor
  observe:
    running: 0b11
    battery_on: 0b11
    tied: 0
    left_on: 0b111
    right_on: 0b111
    essential_on: 0b1111
    generator_volts[0]: normal
    generator_volts[1]: normal
    battery_volts[0]: normal
    battery_volts[1]: normal
    bus_volts[0]: normal
    bus_volts[1]: none
    left_light[0]: bright
    left_light[1]: bright
    left_light[2]: bright
    right_light[0]: bright
    right_light[1]: bright
    right_light[2]: bright
    essential_light[0]: bright
    essential_light[1]: bright
    essential_light[2]: bright
    essential_light[3]: bright
  expect:
    cardinality: 1
    diagnoses: 2
    suspects:
      bus[1].sensor: {dead: {probability: 0.96}, unknown: {probability: 0.04}}
    certain: {"main[1]": normal}

# On the left battery alone, the bus sags and the relay sheds the cabin.
- case: weak_battery
  observe:
    running: 0b10
    battery_on: 0b11
    tied: 0
    left_on: 0b111
    right_on: 0b111
    essential_on: 0b1111
    generator_volts[0]: none
    generator_volts[1]: normal
    battery_volts[0]: low
    battery_volts[1]: normal
    bus_volts[0]: low
    bus_volts[1]: normal
    left_light[0]: dark
    left_light[1]: dark
    left_light[2]: dark
    right_light[0]: bright
    right_light[1]: bright
    right_light[2]: bright
    essential_light[0]: bright
    essential_light[1]: bright
    essential_light[2]: bright
    essential_light[3]: bright
  expect:
    cardinality: 1
    diagnoses: 1
    suspects:
      channel[0].battery: {weak: {probability: 1.0}}
    certain: {"main[0]": low}

# The right battery reads dead, and an essential lamp is out.
- case: two_faults
  observe:
    running: 0b11
    battery_on: 0b11
    tied: 0
    left_on: 0b111
    right_on: 0b111
    essential_on: 0b1111
    generator_volts[0]: normal
    generator_volts[1]: normal
    battery_volts[0]: normal
    battery_volts[1]: none
    bus_volts[0]: normal
    bus_volts[1]: normal
    left_light[0]: bright
    left_light[1]: bright
    left_light[2]: bright
    right_light[0]: bright
    right_light[1]: bright
    right_light[2]: bright
    essential_light[0]: bright
    essential_light[1]: bright
    essential_light[2]: dark
    essential_light[3]: bright
  expect:
    cardinality: 2
    diagnoses: 8
    suspects:
      channel[1].battery: {flat: {probability: 0.295}}
      essential[2].switch: {stuck_open: {probability: 0.14}}
      essential[2].lamp: {burnt_out: {probability: 0.86}}
      channel[1].fuse: {blown: {probability: 0.585}}
      channel[1].battery_sensor: {dead: {probability: 0.115}, unknown: {probability: 0.005}}
