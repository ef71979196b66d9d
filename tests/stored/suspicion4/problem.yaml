format: 1
name: system-8-2
parameters:
  part0a: {p_pass: 0.924}
  part0b: {p_pass: 0.92}
  unit0:
    noisy_or:
      leak: 0.00195
      weights: {part0a: 0.954, part0b: 0.666}
    parents: [part0a, part0b]
  req0:
    noisy_or:
      leak: 0.00118
      weights: {unit0: 1.0}
    parents: [unit0]
  part1a: {p_pass: 0.947}
  part1b: {p_pass: 0.965}
  part1c: {p_pass: 0.891}
  part1d: {p_pass: 0.959}
  unit1:
    noisy_or:
      leak: 0.00289
      weights: {part1a: 0.963, part1b: 0.677, part1c: 0.898, part1d: 0.624}
    parents: [part1a, part1b, part1c, part1d]
  req1:
    noisy_or:
      leak: 0.00147
      weights: {unit1: 1.0}
    parents: [unit1]
  part2a: {p_pass: 0.869}
  part2b: {p_pass: 0.888}
  unit2:
    noisy_or:
      leak: 0.00299
      weights: {part2a: 0.945, part2b: 0.882}
    parents: [part2a, part2b]
  req2:
    noisy_or:
      leak: 0.00133
      weights: {unit2: 1.0}
    parents: [unit2]
  part3a: {p_pass: 0.889}
  part3b: {p_pass: 0.888}
  part3c: {p_pass: 0.916}
  part3d: {p_pass: 0.939}
  unit3:
    noisy_or:
      leak: 0.00248
      weights: {part3a: 0.953, part3b: 0.972, part3c: 0.833, part3d: 0.968}
    parents: [part3a, part3b, part3c, part3d]
  req3:
    noisy_or:
      leak: 0.00213
      weights: {unit3: 1.0}
    parents: [unit3]
  part4a: {p_pass: 0.949}
  part4b: {p_pass: 0.958}
  unit4:
    noisy_or:
      leak: 0.00143
      weights: {part4a: 0.649, part4b: 0.847}
    parents: [part4a, part4b]
  req4:
    noisy_or:
      leak: 0.00279
      weights: {unit4: 1.0, part3c: 0.588}
    parents: [unit4, part3c]
  part5a: {p_pass: 0.939}
  part5b: {p_pass: 0.903}
  part5c: {p_pass: 0.924}
  part5d: {p_pass: 0.97}
  part5e: {p_pass: 0.96}
  unit5:
    noisy_or:
      leak: 0.00119
      weights: {part5a: 0.804, part5b: 0.793, part5c: 0.762, part5d: 0.884, part5e: 0.975}
    parents: [part5a, part5b, part5c, part5d, part5e]
  req5:
    noisy_or:
      leak: 0.0021
      weights: {unit5: 1.0}
    parents: [unit5]
  part6a: {p_pass: 0.894}
  part6b: {p_pass: 0.95}
  unit6:
    noisy_or:
      leak: 0.00173
      weights: {part6a: 0.962, part6b: 0.813}
    parents: [part6a, part6b]
  req6:
    noisy_or:
      leak: 0.00082
      weights: {unit6: 1.0}
    parents: [unit6]
  part7a: {p_pass: 0.934}
  part7b: {p_pass: 0.878}
  part7c: {p_pass: 0.861}
  part7d: {p_pass: 0.919}
  unit7:
    noisy_or:
      leak: 0.00274
      weights: {part7a: 0.915, part7b: 0.943, part7c: 0.685, part7d: 0.742}
    parents: [part7a, part7b, part7c, part7d]
  req7:
    noisy_or:
      leak: 0.00201
      weights: {unit7: 1.0, part5e: 0.35}
    parents: [unit7, part5e]
setups:
  rig0: {cost: 18630.0, duration: 1.0}
  rig1: {cost: 4640.0, duration: 2.0}
  rig3: {cost: 6000.0, duration: 1.0}
verifications:
  qualify0:
    noisy_or:
      leak: 0.03
      weights: {req0: 0.844}
    parents: [req0]
    cost: 8250.0
    failure_cost: 825.0
    required: true
    duration: 5.0
    setup: rig1
  check_part1b:
    noisy_or:
      leak: 0.018
      weights: {part1b: 0.859, part1d: 0.887, part1a: 0.873}
    parents: [part1b, part1d, part1a]
    cost: 5280.0
    failure_cost: 528.0
    duration: 0.5
  check_part1c:
    noisy_or:
      leak: 0.027
      weights: {part1c: 0.915}
    parents: [part1c]
    cost: 900.0
    failure_cost: 90.0
    duration: 0.5
  qualify1:
    noisy_or:
      leak: 0.014
      weights: {req1: 0.786}
    parents: [req1]
    cost: 3560.0
    failure_cost: 1068.0
    required: true
    waiver_cost: 156860.0
    duration: 1.0
    setup: rig0
  check_part2b:
    noisy_or:
      leak: 0.02
      weights: {part2b: 0.906}
    parents: [part2b]
    cost: 330.0
    duration: 0.5
  check_part2a:
    noisy_or:
      leak: 0.024
      weights: {part2a: 0.905}
    parents: [part2a]
    cost: 330.0
    failure_cost: 33.0
    duration: 0.5
  qualify2:
    noisy_or:
      leak: 0.018
      weights: {req2: 0.78}
    parents: [req2]
    cost: 12890.0
    failure_cost: 1289.0
    required: true
    duration: 4.0
    setup: rig3
  check_part3c:
    noisy_or:
      leak: 0.018
      weights: {part3c: 0.768}
    parents: [part3c]
    cost: 950.0
    duration: 0.5
  check_part3d:
    noisy_or:
      leak: 0.018
      weights: {part3d: 0.848}
    parents: [part3d]
    cost: 2840.0
    failure_cost: 284.0
    duration: 0.5
    setup: rig0
  check_part3b:
    noisy_or:
      leak: 0.023
      weights: {part3b: 0.841, part3a: 0.857}
    parents: [part3b, part3a]
    cost: 4540.0
    failure_cost: 1362.0
    duration: 0.5
  qualify3:
    noisy_or:
      leak: 0.008
      weights: {req3: 0.792}
    parents: [req3]
    cost: 7140.0
    failure_cost: 2142.0
    required: true
    duration: 4.0
    setup: rig0
  check_part4b:
    noisy_or:
      leak: 0.015
      weights: {part4b: 0.847}
    parents: [part4b]
    cost: 530.0
    failure_cost: 53.0
    duration: 0.5
  qualify4:
    noisy_or:
      leak: 0.025
      weights: {req4: 0.806}
    parents: [req4]
    cost: 8200.0
    failure_cost: 2460.0
    duration: 4.0
    setup: rig1
  check_part5c:
    noisy_or:
      leak: 0.029
      weights: {part5c: 0.909}
    parents: [part5c]
    cost: 420.0
    duration: 0.5
  check_part5d:
    noisy_or:
      leak: 0.027
      weights: {part5d: 0.847, part5a: 0.898}
    parents: [part5d, part5a]
    cost: 2560.0
    failure_cost: 256.0
    duration: 0.5
  check_part5b:
    noisy_or:
      leak: 0.023
      weights: {part5b: 0.92, part5e: 0.83}
    parents: [part5b, part5e]
    cost: 1670.0
    failure_cost: 501.0
    duration: 0.5
    setup: rig3
  qualify5:
    noisy_or:
      leak: 0.015
      weights: {req5: 0.89}
    parents: [req5]
    cost: 25570.0
    failure_cost: 7671.0
    duration: 2.0
    setup: rig1
  check_part6a:
    noisy_or:
      leak: 0.017
      weights: {part6a: 0.879}
    parents: [part6a]
    cost: 4740.0
    duration: 0.5
  check_part6b:
    noisy_or:
      leak: 0.023
      weights: {part6b: 0.954}
    parents: [part6b]
    cost: 1400.0
    duration: 0.5
  qualify6:
    noisy_or:
      leak: 0.024
      weights: {req6: 0.947}
    parents: [req6]
    cost: 16850.0
    failure_cost: 1685.0
    after: [qualify3]
    required: true
    duration: 3.0
    setup: rig1
  check_part7b:
    noisy_or:
      leak: 0.025
      weights: {part7b: 0.887, part7d: 0.833}
    parents: [part7b, part7d]
    cost: 750.0
    duration: 0.5
  check_part7c:
    noisy_or:
      leak: 0.025
      weights: {part7c: 0.882}
    parents: [part7c]
    cost: 1470.0
    failure_cost: 147.0
    duration: 0.5
  check_part7a:
    noisy_or:
      leak: 0.012
      weights: {part7a: 0.951}
    parents: [part7a]
    cost: 1180.0
    duration: 0.5
  qualify7:
    noisy_or:
      leak: 0.017
      weights: {req7: 0.908}
    parents: [req7]
    cost: 7510.0
    failure_cost: 751.0
    required: true
    duration: 1.0
    setup: rig1
corrections:
  fix_part0a: {parameter: part0a, cost: 1080.0, success: 0.902, attempts: 3, duration: 3.0}
  fix_part0b: {parameter: part0b, cost: 3150.0, success: 0.882, duration: 1.0}
  fix_part1a: {parameter: part1a, cost: 2240.0, success: 0.968, attempts: 3, duration: 2.0}
  fix_part1b: {parameter: part1b, cost: 2670.0, success: 0.939, attempts: 2, duration: 4.0}
  fix_part1c: {parameter: part1c, cost: 3850.0, success: 0.912, attempts: 2, duration: 4.0}
  fix_part1d: {parameter: part1d, cost: 3350.0, success: 0.918, attempts: 3, duration: 4.0}
  fix_part2a: {parameter: part2a, cost: 21100.0, success: 0.853, duration: 3.0}
  fix_part2b: {parameter: part2b, cost: 12460.0, success: 0.869, attempts: 2, duration: 1.0}
  fix_part3a: {parameter: part3a, cost: 22410.0, success: 0.928, attempts: 2, duration: 1.0}
  fix_part3b: {parameter: part3b, cost: 980.0, success: 0.87, attempts: 3, duration: 2.0}
  fix_part3c: {parameter: part3c, cost: 23500.0, success: 0.962, attempts: 2, duration: 2.0}
  fix_part3d: {parameter: part3d, cost: 790.0, success: 0.86, attempts: 2, duration: 3.0}
  fix_part4a: {parameter: part4a, cost: 750.0, success: 0.926, attempts: 3, duration: 2.0}
  fix_part4b: {parameter: part4b, cost: 5920.0, success: 0.851, duration: 3.0}
  fix_part5a: {parameter: part5a, cost: 9060.0, success: 0.9, attempts: 3, duration: 3.0}
  fix_part5b: {parameter: part5b, cost: 1080.0, success: 0.922, attempts: 3, duration: 1.0}
  fix_part5c: {parameter: part5c, cost: 12670.0, success: 0.862, attempts: 2, duration: 2.0}
  fix_part5d: {parameter: part5d, cost: 1040.0, success: 0.9, duration: 1.0}
  fix_part5e: {parameter: part5e, cost: 7620.0, success: 0.947, duration: 2.0}
  fix_part6a: {parameter: part6a, cost: 4230.0, success: 0.959, attempts: 3, duration: 2.0}
  fix_part6b: {parameter: part6b, cost: 640.0, success: 0.963, attempts: 3, duration: 2.0}
  fix_part7a: {parameter: part7a, cost: 11310.0, success: 0.954, attempts: 2, duration: 1.0}
  fix_part7b: {parameter: part7b, cost: 2490.0, success: 0.906, attempts: 2, duration: 2.0}
  fix_part7c: {parameter: part7c, cost: 4800.0, success: 0.966, attempts: 2, duration: 1.0}
  fix_part7d: {parameter: part7d, cost: 2500.0, success: 0.903, attempts: 2, duration: 4.0}
targets:
  req0: {revenue: 137670.0, threshold: 0.9, loss: 275340.0}
  req1: {revenue: 136910.0, threshold: 0.95, loss: 136910.0}
  req2: {revenue: 249950.0, threshold: 0.85, loss: 1249750.0}
  req3: {revenue: 102740.0, threshold: 0.95, loss: 102740.0}
  req4: {revenue: 103480.0, threshold: 0.85, loss: 1034800.0}
  req5: {revenue: 379460.0, threshold: 0.95, loss: 1897300.0}
  req6: {revenue: 227070.0, threshold: 0.9, loss: 1135350.0}
  req7: {revenue: 149900.0, threshold: 0.95, loss: 299800.0}
rules: {correction: while_failed, faults: lasting, retest: true, ending: by_choice,
  delivery: whole}
