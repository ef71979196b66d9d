format: 1
name: system-4-1
parameters:
  part0a: {p_pass: 0.912}
  part0b: {p_pass: 0.958}
  part0c: {p_pass: 0.889}
  part0d: {p_pass: 0.863}
  part0e: {p_pass: 0.967}
  unit0:
    noisy_or:
      leak: 0.00443
      weights: {part0a: 0.964, part0b: 0.676, part0c: 0.714, part0d: 0.989, part0e: 0.8}
    parents: [part0a, part0b, part0c, part0d, part0e]
  req0:
    noisy_or:
      leak: 0.00712
      weights: {unit0: 1.0}
    parents: [unit0]
  part1a: {p_pass: 0.87}
  part1b: {p_pass: 0.901}
  part1c: {p_pass: 0.931}
  part1d: {p_pass: 0.919}
  unit1:
    noisy_or:
      leak: 0.005
      weights: {part1a: 0.922, part1b: 0.854, part1c: 0.82, part1d: 0.672}
    parents: [part1a, part1b, part1c, part1d]
  req1:
    noisy_or:
      leak: 0.00635
      weights: {unit1: 1.0, part0e: 0.539}
    parents: [unit1, part0e]
  part2a: {p_pass: 0.892}
  part2b: {p_pass: 0.931}
  part2c: {p_pass: 0.873}
  part2d: {p_pass: 0.872}
  unit2:
    noisy_or:
      leak: 0.00202
      weights: {part2a: 0.685, part2b: 0.619, part2c: 0.628, part2d: 0.631}
    parents: [part2a, part2b, part2c, part2d]
  req2:
    noisy_or:
      leak: 0.0031
      weights: {unit2: 1.0}
    parents: [unit2]
  part3a: {p_pass: 0.902}
  part3b: {p_pass: 0.914}
  unit3:
    noisy_or:
      leak: 0.00293
      weights: {part3a: 0.639, part3b: 0.752}
    parents: [part3a, part3b]
  req3:
    noisy_or:
      leak: 0.00698
      weights: {unit3: 1.0}
    parents: [unit3]
setups:
  rig0: {cost: 4970.0, duration: 1.0}
  rig1: {cost: 6030.0, duration: 2.0}
verifications:
  check_part0a:
    noisy_or:
      leak: 0.008
      weights: {part0a: 0.882}
    parents: [part0a]
    cost: 4670.0
    failure_cost: 1401.0
    duration: 0.5
  check_part0c:
    noisy_or:
      leak: 0.023
      weights: {part0c: 0.947}
    parents: [part0c]
    cost: 810.0
    failure_cost: 81.0
    duration: 0.5
  qualify0:
    noisy_or:
      leak: 0.019
      weights: {req0: 0.898}
    parents: [req0]
    cost: 9620.0
    failure_cost: 2886.0
    required: true
    duration: 2.0
    setup: rig1
  check_part1d:
    noisy_or:
      leak: 0.006
      weights: {part1d: 0.933}
    parents: [part1d]
    cost: 1610.0
    failure_cost: 483.0
    duration: 0.5
  check_part1a:
    noisy_or:
      leak: 0.018
      weights: {part1a: 0.881, part1c: 0.879}
    parents: [part1a, part1c]
    cost: 870.0
    failure_cost: 87.0
    duration: 0.5
  qualify1:
    noisy_or:
      leak: 0.012
      weights: {req1: 0.917}
    parents: [req1]
    cost: 25040.0
    duration: 3.0
    setup: rig0
  check_part2a:
    noisy_or:
      leak: 0.018
      weights: {part2a: 0.84}
    parents: [part2a]
    cost: 5320.0
    duration: 0.5
  check_part2d:
    noisy_or:
      leak: 0.019
      weights: {part2d: 0.817, part2c: 0.882, part2b: 0.762}
    parents: [part2d, part2c, part2b]
    cost: 2090.0
    failure_cost: 209.0
    duration: 0.5
  qualify2:
    noisy_or:
      leak: 0.009
      weights: {req2: 0.932}
    parents: [req2]
    cost: 44960.0
    failure_cost: 13488.0
    after: [qualify0]
    required: true
    duration: 5.0
    setup: rig1
  check_part3b:
    noisy_or:
      leak: 0.03
      weights: {part3b: 0.914, part3a: 0.821}
    parents: [part3b, part3a]
    cost: 550.0
    duration: 0.5
  qualify3:
    noisy_or:
      leak: 0.012
      weights: {req3: 0.82}
    parents: [req3]
    cost: 4790.0
    failure_cost: 1437.0
    after: [qualify0]
    required: true
    duration: 5.0
    setup: rig0
corrections:
  fix_part0a: {parameter: part0a, cost: 2470.0, success: 0.875, attempts: 3, duration: 1.0}
  fix_part0b: {parameter: part0b, cost: 2570.0, success: 0.923, duration: 4.0}
  fix_part0c: {parameter: part0c, cost: 11940.0, success: 0.921, duration: 3.0}
  fix_part0d: {parameter: part0d, cost: 660.0, success: 0.915, attempts: 3, duration: 2.0}
  fix_part0e: {parameter: part0e, cost: 8990.0, success: 0.913, attempts: 3, duration: 4.0}
  fix_part1a: {parameter: part1a, cost: 7130.0, success: 0.863, attempts: 2, duration: 4.0}
  fix_part1b: {parameter: part1b, cost: 9230.0, success: 0.906, attempts: 2, duration: 4.0}
  fix_part1c: {parameter: part1c, cost: 1130.0, success: 0.877, duration: 2.0}
  fix_part1d: {parameter: part1d, cost: 14850.0, success: 0.878, attempts: 2, duration: 3.0}
  fix_part2a: {parameter: part2a, cost: 1120.0, success: 0.881, attempts: 2, duration: 3.0}
  fix_part2b: {parameter: part2b, cost: 1800.0, success: 0.934, attempts: 3, duration: 4.0}
  fix_part2c: {parameter: part2c, cost: 1920.0, success: 0.891, attempts: 2, duration: 3.0}
  fix_part2d: {parameter: part2d, cost: 17210.0, success: 0.911, attempts: 2, duration: 4.0}
  fix_part3a: {parameter: part3a, cost: 2190.0, success: 0.875, attempts: 3, duration: 2.0}
  fix_part3b: {parameter: part3b, cost: 19840.0, success: 0.897, attempts: 3, duration: 1.0}
targets:
  req0: {revenue: 172510.0, threshold: 0.9, loss: 172510.0}
  req1: {revenue: 142460.0, threshold: 0.85, loss: 142460.0}
  req2: {revenue: 124520.0, threshold: 0.85, loss: 622600.0}
  req3: {revenue: 319400.0, threshold: 0.95, loss: 3194000.0}
rules: {faults: lasting, retest: true}
limits: {duration: 40.0}
