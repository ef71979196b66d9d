format: 1
name: breakdown-10-22-2
parameters:
  p0:
    noisy_or:
      leak: 0.034
      weights: {p1: 0.803, p2: 0.655, p3: 0.751, p5: 0.738, p9: 0.853}
    parents: [p1, p2, p3, p5, p9]
  p1:
    noisy_or:
      leak: 0.048
      weights: {p4: 0.79, p6: 0.756, p7: 0.694}
    parents: [p4, p6, p7]
  p2:
    noisy_or:
      leak: 0.029
      weights: {p8: 0.711}
    parents: [p8]
  p3: {p_pass: 0.858}
  p4: {p_pass: 0.935}
  p5: {p_pass: 0.86}
  p6: {p_pass: 0.911}
  p7: {p_pass: 0.825}
  p8: {p_pass: 0.817}
  p9: {p_pass: 0.791}
verifications:
  t0:
    p_pass: {P: 0.934, F: 0.118}
    parents: [p9]
    cost: 258.0
    failure_cost: 1000.0
  t1:
    p_pass: {P: 0.865, F: 0.125}
    parents: [p8]
    cost: 253.0
    failure_cost: 200.0
  t2:
    p_pass: {P: 0.926, F: 0.116}
    parents: [p7]
    cost: 390.0
    failure_cost: 200.0
  t3:
    p_pass: {P: 0.911, F: 0.205}
    parents: [p6]
    cost: 327.0
    failure_cost: 1000.0
  t4:
    p_pass: {P: 0.925, F: 0.209}
    parents: [p5]
    cost: 359.0
  t5:
    p_pass: {P: 0.96, F: 0.147}
    parents: [p4]
    cost: 344.0
    failure_cost: 1000.0
  t6:
    p_pass: {P: 0.87, F: 0.212}
    parents: [p3]
    cost: 320.0
    failure_cost: 1000.0
  t7:
    p_pass: {P: 0.87, F: 0.069}
    parents: [p2]
    cost: 503.0
  t8:
    p_pass: {P: 0.945, F: 0.095}
    parents: [p1]
    cost: 147.0
  t9:
    p_pass: {P: 0.98, F: 0.05}
    parents: [p0]
    cost: 548.0
    failure_cost: 12000.0
  t10:
    p_pass: {PP: 0.915, FF: 0.16, PF: 0.729, FP: 0.439}
    parents: [p9, t0]
    cost: 119.0
    failure_cost: 200.0
  t11:
    p_pass: {PP: 0.854, FF: 0.197, PF: 0.606, FP: 0.429}
    parents: [p8, t1]
    cost: 82.0
    failure_cost: 200.0
  t12:
    p_pass: {PP: 0.86, FF: 0.034, PF: 0.529, FP: 0.267}
    parents: [p7, t2]
    cost: 85.0
  t13:
    p_pass: {PP: 0.84, FF: 0.208, PF: 0.684, FP: 0.381}
    parents: [p6, t3]
    cost: 71.0
  t14:
    p_pass: {P: 0.86, F: 0.214}
    parents: [p5]
    cost: 72.0
  t15:
    p_pass: {PP: 0.898, FF: 0.089, PF: 0.638, FP: 0.401}
    parents: [p4, t5]
    cost: 87.0
    failure_cost: 200.0
  t16:
    p_pass: {P: 0.958, F: 0.164}
    parents: [p3]
    cost: 238.0
  t17:
    p_pass: {PP: 0.93, FF: 0.189, PF: 0.506, FP: 0.447}
    parents: [p2, t7]
    cost: 812.0
    failure_cost: 1000.0
  t18:
    p_pass: {PP: 0.872, FF: 0.196, PF: 0.585, FP: 0.315}
    parents: [p1, t8]
    cost: 828.0
  t19:
    p_pass: {P: 0.973, F: 0.157}
    parents: [p0]
    cost: 320.0
    failure_cost: 12000.0
  t20:
    p_pass: {PP: 0.847, FF: 0.116, PF: 0.558, FP: 0.479}
    parents: [p9, t10]
    cost: 321.0
  t21:
    p_pass: {P: 0.857, F: 0.114}
    parents: [p8]
    cost: 159.0
corrections:
  fix0: {parameter: p0, cost: 14000.0, likelihood_ratio: 19.927}
  fix1: {parameter: p1, cost: 1836.0, likelihood_ratio: 6.503}
  fix2: {parameter: p2, cost: 3975.0, likelihood_ratio: 11.32}
  fix3: {parameter: p3, cost: 463.0, likelihood_ratio: 13.847}
  fix4: {parameter: p4, cost: 357.0, likelihood_ratio: 10.552}
  fix5: {parameter: p5, cost: 928.0, likelihood_ratio: 19.982}
  fix6: {parameter: p6, cost: 1057.0, likelihood_ratio: 18.51}
  fix7: {parameter: p7, cost: 1021.0, likelihood_ratio: 18.692}
  fix8: {parameter: p8, cost: 1253.0, likelihood_ratio: 10.953}
  fix9: {parameter: p9, cost: 1012.0, likelihood_ratio: 8.257}
targets:
  p0: {revenue: 20000.0, threshold: 0.9}
rules: {faults: lasting}
