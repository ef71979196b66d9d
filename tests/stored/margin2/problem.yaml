format: 1
name: Lamp
parameters:
  bulb: {p_pass: 0.75}
  cable: {p_pass: 0.85}
  lamp:
    noisy_or:
      leak: 0.12
      weights: {bulb: 0.95, cable: 0.8}
    parents: [bulb, cable]
verifications:
  look_at_bulb:
    p_pass: {P: 0.95, F: 0.3}
    parents: [bulb]
    cost: 6.0
  continuity:
    p_pass: {P: 0.97, F: 0.1}
    parents: [cable]
    cost: 12.0
  switch_on:
    p_pass: {P: 0.93, F: 0.1}
    parents: [lamp]
    cost: 15.0
    failure_cost: 60.0
corrections:
  new_bulb: {parameter: bulb, cost: 30.0, likelihood_ratio: 15.0}
  new_cable: {parameter: cable, cost: 50.0, likelihood_ratio: 12.0}
  rebuild: {parameter: lamp, cost: 420.0, likelihood_ratio: 10.0}
targets:
  lamp: {revenue: 1000.0, threshold: 0.92}
