format: 1
parameters:
  bulb: {p_pass: 0.8}
  wire: {p_pass: 0.85}
  lamp:
    at_least: {count: 2, leak: 0.01}
    parents: [bulb, wire]
setups:
  bench: {cost: 15.0, duration: 1.0}
verifications:
  look:
    p_pass: {P: 0.95, F: 0.1}
    parents: [bulb]
    cost: 10.0
    duration: 1.0
  light:
    p_pass: {P: 0.98, F: 0.02}
    parents: [lamp]
    cost: 30.0
    duration: 2.0
    setup: bench
corrections:
  swap: {parameter: bulb, cost: 20.0, success: 0.8, attempts: 2, duration: 1.0}
  rewire:
    parameter: [bulb, wire]
    cost: 90.0
    success: 0.9
    duration: 3.0
targets:
  lamp: {revenue: 1000.0, threshold: 0.9, loss: 500.0}
rules: {faults: lasting, ending: by_choice}
limits: {spending: 250.0, duration: 11.0}
