format: 1
name: Lamp, in a real campaign
parameters:
  bulb: {p_pass: 0.75}
  cable: {p_pass: 0.85}
  lamp:
    noisy_or:
      leak: 0.02
      weights: {bulb: 0.95, cable: 0.8}
    parents: [bulb, cable]
setups:
  bench: {cost: 20.0, duration: 2.0}
verifications:
  look_at_bulb:
    p_pass: {P: 0.95, F: 0.3}
    parents: [bulb]
    cost: 6.0
    duration: 1.0
  continuity:
    p_pass: {P: 0.97, F: 0.1}
    parents: [cable]
    cost: 12.0
    duration: 1.0
    setup: bench
  switch_on:
    p_pass: {P: 0.93, F: 0.1}
    parents: [lamp]
    cost: 15.0
    failure_cost: 10.0
    duration: 2.0
    setup: bench
corrections:
  new_bulb: {parameter: bulb, cost: 30.0, success: 0.7, attempts: 2, duration: 1.0}
  rewire:
    parameter: [bulb, cable]
    cost: 90.0
    success: 0.9
    duration: 5.0
targets:
  lamp: {revenue: 1000.0, threshold: 0.9, loss: 2000.0}
rules: {correction: after_related_fail, faults: lasting, ending: by_choice}
limits: {spending: 220.0, duration: 14.0}
