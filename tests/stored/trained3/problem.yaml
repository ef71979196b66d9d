format: 1
name: Breakdown of 30 parameters and 45 tests, seed 3
parameters:
  p0:
    noisy_or:
      leak: 0.04
      weights: {p1: 0.821, p2: 0.704, p4: 0.86, p5: 0.853, p7: 0.677, p8: 0.89, p20: 0.83}
    parents: [p1, p2, p4, p5, p7, p8, p20]
  p1:
    noisy_or:
      leak: 0.024
      weights: {p3: 0.866, p9: 0.907, p10: 0.636, p15: 0.897, p17: 0.738, p26: 0.768}
    parents: [p3, p9, p10, p15, p17, p26]
  p2:
    noisy_or:
      leak: 0.032
      weights: {p6: 0.905, p11: 0.696, p14: 0.797}
    parents: [p6, p11, p14]
  p3:
    noisy_or:
      leak: 0.043
      weights: {p12: 0.663, p22: 0.861}
    parents: [p12, p22]
  p4:
    noisy_or:
      leak: 0.039
      weights: {p13: 0.672, p16: 0.898, p18: 0.659, p28: 0.938}
    parents: [p13, p16, p18, p28]
  p5:
    noisy_or:
      leak: 0.044
      weights: {p25: 0.875}
    parents: [p25]
  p6:
    noisy_or:
      leak: 0.029
      weights: {p19: 0.63, p23: 0.668, p24: 0.675, p27: 0.901, p29: 0.644}
    parents: [p19, p23, p24, p27, p29]
  p7: {p_pass: 0.955}
  p8:
    noisy_or:
      leak: 0.041
      weights: {p21: 0.791}
    parents: [p21]
  p9: {p_pass: 0.912}
  p10: {p_pass: 0.933}
  p11: {p_pass: 0.899}
  p12: {p_pass: 0.92}
  p13: {p_pass: 0.913}
  p14: {p_pass: 0.9}
  p15: {p_pass: 0.912}
  p16: {p_pass: 0.91}
  p17: {p_pass: 0.892}
  p18: {p_pass: 0.926}
  p19: {p_pass: 0.946}
  p20: {p_pass: 0.944}
  p21: {p_pass: 0.91}
  p22: {p_pass: 0.908}
  p23: {p_pass: 0.892}
  p24: {p_pass: 0.936}
  p25: {p_pass: 0.922}
  p26: {p_pass: 0.909}
  p27: {p_pass: 0.903}
  p28: {p_pass: 0.909}
  p29: {p_pass: 0.953}
verifications:
  t0:
    p_pass: {P: 0.927, F: 0.198}
    parents: [p29]
    cost: 262.0
    failure_cost: 503.0
  t1:
    p_pass: {P: 0.843, F: 0.132}
    parents: [p28]
    cost: 42.5
  t2:
    p_pass: {P: 0.914, F: 0.063}
    parents: [p27]
    cost: 208.0
    failure_cost: 503.0
  t3:
    p_pass: {P: 0.97, F: 0.132}
    parents: [p26]
    cost: 45.1
  t4:
    p_pass: {P: 0.887, F: 0.191}
    parents: [p25]
    cost: 85.0
  t5:
    p_pass: {P: 0.927, F: 0.107}
    parents: [p24]
    cost: 193.0
  t6:
    p_pass: {P: 0.869, F: 0.101}
    parents: [p23]
    cost: 207.0
  t7:
    p_pass: {P: 0.899, F: 0.179}
    parents: [p22]
    cost: 67.2
  t8:
    p_pass: {P: 0.891, F: 0.196}
    parents: [p21]
    cost: 161.0
    failure_cost: 101.0
  t9:
    p_pass: {P: 0.974, F: 0.03}
    parents: [p20]
    cost: 208.0
  t10:
    p_pass: {P: 0.93, F: 0.137}
    parents: [p19]
    cost: 184.0
  t11:
    p_pass: {P: 0.96, F: 0.16}
    parents: [p18]
    cost: 160.0
  t12:
    p_pass: {P: 0.927, F: 0.092}
    parents: [p17]
    cost: 185.0
    failure_cost: 101.0
  t13:
    p_pass: {P: 0.918, F: 0.179}
    parents: [p16]
    cost: 36.4
    failure_cost: 101.0
  t14:
    p_pass: {P: 0.906, F: 0.193}
    parents: [p15]
    cost: 178.0
  t15:
    p_pass: {P: 0.923, F: 0.104}
    parents: [p14]
    cost: 197.0
  t16:
    p_pass: {P: 0.832, F: 0.195}
    parents: [p13]
    cost: 233.0
  t17:
    p_pass: {P: 0.974, F: 0.056}
    parents: [p12]
    cost: 237.0
    failure_cost: 101.0
  t18:
    p_pass: {P: 0.884, F: 0.081}
    parents: [p11]
    cost: 119.0
  t19:
    p_pass: {P: 0.926, F: 0.061}
    parents: [p10]
    cost: 183.0
  t20:
    p_pass: {P: 0.935, F: 0.032}
    parents: [p9]
    cost: 218.0
  t21:
    p_pass: {P: 0.889, F: 0.113}
    parents: [p8]
    cost: 209.0
    failure_cost: 101.0
  t22:
    p_pass: {P: 0.962, F: 0.07}
    parents: [p7]
    cost: 156.0
    failure_cost: 101.0
  t23:
    p_pass: {P: 0.847, F: 0.147}
    parents: [p6]
    cost: 497.0
    failure_cost: 101.0
  t24:
    p_pass: {P: 0.842, F: 0.149}
    parents: [p5]
    cost: 502.0
    failure_cost: 503.0
  t25:
    p_pass: {P: 0.852, F: 0.109}
    parents: [p4]
    cost: 428.0
    failure_cost: 101.0
  t26:
    p_pass: {P: 0.892, F: 0.151}
    parents: [p3]
    cost: 395.0
    failure_cost: 101.0
  t27:
    p_pass: {P: 0.876, F: 0.154}
    parents: [p2]
    cost: 409.0
    failure_cost: 101.0
  t28:
    p_pass: {P: 0.902, F: 0.094}
    parents: [p1]
    cost: 283.0
    failure_cost: 101.0
  t29:
    p_pass: {P: 0.968, F: 0.066}
    parents: [p0]
    cost: 146.0
    failure_cost: 12000.0
  t30:
    p_pass: {P: 0.822, F: 0.192}
    parents: [p29]
    cost: 91.8
    failure_cost: 503.0
  t31:
    p_pass: {PP: 0.852, PF: 0.705, FP: 0.302, FF: 0.144}
    parents: [p28, t1]
    cost: 233.0
  t32:
    p_pass: {P: 0.894, F: 0.183}
    parents: [p27]
    cost: 146.0
  t33:
    p_pass: {PP: 0.918, PF: 0.625, FP: 0.482, FF: 0.137}
    parents: [p26, t3]
    cost: 241.0
    failure_cost: 503.0
  t34:
    p_pass: {PP: 0.823, PF: 0.534, FP: 0.285, FF: 0.156}
    parents: [p25, t4]
    cost: 252.0
  t35:
    p_pass: {PP: 0.903, PF: 0.707, FP: 0.437, FF: 0.103}
    parents: [p24, t5]
    cost: 45.0
    failure_cost: 503.0
  t36:
    p_pass: {PP: 0.854, PF: 0.664, FP: 0.444, FF: 0.195}
    parents: [p23, t6]
    cost: 200.0
  t37:
    p_pass: {PP: 0.907, PF: 0.748, FP: 0.253, FF: 0.074}
    parents: [p22, t7]
    cost: 190.0
    failure_cost: 101.0
  t38:
    p_pass: {PP: 0.961, PF: 0.6, FP: 0.332, FF: 0.074}
    parents: [p21, t8]
    cost: 129.0
    failure_cost: 503.0
  t39:
    p_pass: {P: 0.971, F: 0.053}
    parents: [p20]
    cost: 40.8
  t40:
    p_pass: {P: 0.97, F: 0.093}
    parents: [p19]
    cost: 134.0
  t41:
    p_pass: {P: 0.928, F: 0.149}
    parents: [p18]
    cost: 65.7
  t42:
    p_pass: {PP: 0.884, PF: 0.709, FP: 0.354, FF: 0.147}
    parents: [p17, t12]
    cost: 81.7
    failure_cost: 101.0
  t43:
    p_pass: {PP: 0.924, PF: 0.576, FP: 0.315, FF: 0.039}
    parents: [p16, t13]
    cost: 199.0
  t44:
    p_pass: {P: 0.915, F: 0.202}
    parents: [p15]
    cost: 105.0
    failure_cost: 503.0
corrections:
  fix0: {parameter: p0, cost: 14000.0, likelihood_ratio: 12.0}
  fix1: {parameter: p1, cost: 1850.0, likelihood_ratio: 10.088}
  fix2: {parameter: p2, cost: 1740.0, likelihood_ratio: 8.753}
  fix3: {parameter: p3, cost: 1680.0, likelihood_ratio: 18.895}
  fix4: {parameter: p4, cost: 1730.0, likelihood_ratio: 19.588}
  fix5: {parameter: p5, cost: 979.0, likelihood_ratio: 11.17}
  fix6: {parameter: p6, cost: 1570.0, likelihood_ratio: 17.892}
  fix7: {parameter: p7, cost: 571.0, likelihood_ratio: 8.992}
  fix8: {parameter: p8, cost: 976.0, likelihood_ratio: 15.518}
  fix9: {parameter: p9, cost: 497.0, likelihood_ratio: 15.373}
  fix10: {parameter: p10, cost: 455.0, likelihood_ratio: 13.766}
  fix11: {parameter: p11, cost: 437.0, likelihood_ratio: 7.756}
  fix12: {parameter: p12, cost: 463.0, likelihood_ratio: 16.837}
  fix13: {parameter: p13, cost: 138.0, likelihood_ratio: 13.388}
  fix14: {parameter: p14, cost: 592.0, likelihood_ratio: 11.442}
  fix15: {parameter: p15, cost: 698.0, likelihood_ratio: 11.502}
  fix16: {parameter: p16, cost: 345.0, likelihood_ratio: 12.731}
  fix17: {parameter: p17, cost: 470.0, likelihood_ratio: 18.9}
  fix18: {parameter: p18, cost: 594.0, likelihood_ratio: 19.26}
  fix19: {parameter: p19, cost: 594.0, likelihood_ratio: 17.384}
  fix20: {parameter: p20, cost: 285.0, likelihood_ratio: 12.747}
  fix21: {parameter: p21, cost: 290.0, likelihood_ratio: 14.002}
  fix22: {parameter: p22, cost: 515.0, likelihood_ratio: 14.154}
  fix23: {parameter: p23, cost: 404.0, likelihood_ratio: 11.458}
  fix24: {parameter: p24, cost: 181.0, likelihood_ratio: 8.365}
  fix25: {parameter: p25, cost: 380.0, likelihood_ratio: 15.315}
  fix26: {parameter: p26, cost: 250.0, likelihood_ratio: 19.046}
  fix27: {parameter: p27, cost: 218.0, likelihood_ratio: 9.919}
  fix28: {parameter: p28, cost: 267.0, likelihood_ratio: 13.508}
  fix29: {parameter: p29, cost: 205.0, likelihood_ratio: 11.812}
targets:
  p0: {revenue: 20000.0, threshold: 0.9}
rules: {faults: lasting}
