format: 1
name: The pump without its process
parameters:
  seal: {p_pass: 0.8, description: Shaft seal}
  bearing: {p_pass: 0.85, description: Drive-end bearing}
  winding: {p_pass: 0.9, description: Stator winding}
  motor:
    p_pass: {PP: 0.98, PF: 0.1, FP: 0.35, FF: 0.04}
    description: Motor assembly
    parents: [bearing, winding]
  pump:
    p_pass: {PP: 0.99, PF: 0.05, FP: 0.25, FF: 0.01}
    description: The pump meets its specification
    parents: [seal, motor]
verifications:
  leak_test:
    p_pass: {P: 0.95, F: 0.1}
    description: Pressure hold on the bench
    parents: [seal]
    cost: 400.0
    failure_cost: 100.0
  vibration_scan:
    p_pass: {P: 0.9, F: 0.2}
    description: Vibration at rated speed
    parents: [bearing]
    cost: 600.0
  insulation_test:
    p_pass: {P: 0.97, F: 0.15}
    description: Insulation resistance
    parents: [winding]
    cost: 250.0
  spin_test:
    p_pass: {P: 0.95, F: 0.25}
    description: Motor under no load
    parents: [motor]
    cost: 1200.0
    failure_cost: 500.0
  endurance_run:
    p_pass: {P: 0.97, F: 0.05}
    description: 100 hours at full flow
    parents: [pump]
    cost: 5000.0
    failure_cost: 8000.0
corrections:
  replace_seal: {parameter: seal, cost: 900.0, likelihood_ratio: 15.0}
  replace_bearing: {parameter: bearing, cost: 1500.0, likelihood_ratio: 12.0}
  rewind_stator: {parameter: winding, kind: rework, cost: 4000.0, likelihood_ratio: 10.0}
  swap_motor: {parameter: motor, cost: 9000.0, likelihood_ratio: 20.0}
targets:
  pump: {revenue: 50000.0, threshold: 0.93}
