format: 1
name: weak-10-1
parameters:
  m0: {p_pass: 0.825}
  m1: {p_pass: 0.8}
  m2: {p_pass: 0.869}
  m3: {p_pass: 0.833}
  m4: {p_pass: 0.839}
  m5: {p_pass: 0.737}
  m6: {p_pass: 0.799}
  m7: {p_pass: 0.752}
  m8: {p_pass: 0.876}
  m9: {p_pass: 0.794}
verifications:
  t0_m0:
    p_pass: {P: 0.741, F: 0.353}
    parents: [m0]
    cost: 5.0
  t1_m0:
    p_pass: {P: 0.761, F: 0.289}
    parents: [m0]
    cost: 11.0
  t2_m0:
    p_pass: {P: 0.796, F: 0.268}
    parents: [m0]
    cost: 7.0
  t3_m0:
    p_pass: {P: 0.735, F: 0.205}
    parents: [m0]
    cost: 10.0
  t4_m0:
    p_pass: {P: 0.789, F: 0.337}
    parents: [m0]
    cost: 4.0
  t0_m1:
    p_pass: {P: 0.757, F: 0.37}
    parents: [m1]
    cost: 9.0
  t1_m1:
    p_pass: {P: 0.725, F: 0.205}
    parents: [m1]
    cost: 12.0
  t2_m1:
    p_pass: {P: 0.721, F: 0.359}
    parents: [m1]
    cost: 14.0
  t3_m1:
    p_pass: {P: 0.755, F: 0.276}
    parents: [m1]
    cost: 4.0
  t4_m1:
    p_pass: {P: 0.804, F: 0.337}
    parents: [m1]
    cost: 11.0
  t0_m2:
    p_pass: {P: 0.755, F: 0.283}
    parents: [m2]
    cost: 8.0
  t1_m2:
    p_pass: {P: 0.868, F: 0.275}
    parents: [m2]
    cost: 12.0
  t2_m2:
    p_pass: {P: 0.868, F: 0.218}
    parents: [m2]
    cost: 14.0
  t3_m2:
    p_pass: {P: 0.879, F: 0.355}
    parents: [m2]
    cost: 5.0
  t4_m2:
    p_pass: {P: 0.839, F: 0.361}
    parents: [m2]
    cost: 12.0
  t0_m3:
    p_pass: {P: 0.866, F: 0.234}
    parents: [m3]
    cost: 8.0
  t1_m3:
    p_pass: {P: 0.814, F: 0.359}
    parents: [m3]
    cost: 12.0
  t2_m3:
    p_pass: {P: 0.783, F: 0.354}
    parents: [m3]
    cost: 11.0
  t3_m3:
    p_pass: {P: 0.759, F: 0.344}
    parents: [m3]
    cost: 10.0
  t4_m3:
    p_pass: {P: 0.826, F: 0.266}
    parents: [m3]
    cost: 14.0
  t0_m4:
    p_pass: {P: 0.801, F: 0.34}
    parents: [m4]
    cost: 12.0
  t1_m4:
    p_pass: {P: 0.854, F: 0.267}
    parents: [m4]
    cost: 4.0
  t2_m4:
    p_pass: {P: 0.795, F: 0.256}
    parents: [m4]
    cost: 13.0
  t3_m4:
    p_pass: {P: 0.815, F: 0.271}
    parents: [m4]
    cost: 6.0
  t4_m4:
    p_pass: {P: 0.747, F: 0.241}
    parents: [m4]
    cost: 4.0
  t0_m5:
    p_pass: {P: 0.808, F: 0.273}
    parents: [m5]
    cost: 9.0
  t1_m5:
    p_pass: {P: 0.872, F: 0.304}
    parents: [m5]
    cost: 11.0
  t2_m5:
    p_pass: {P: 0.866, F: 0.319}
    parents: [m5]
    cost: 13.0
  t3_m5:
    p_pass: {P: 0.873, F: 0.201}
    parents: [m5]
    cost: 12.0
  t4_m5:
    p_pass: {P: 0.849, F: 0.293}
    parents: [m5]
    cost: 12.0
  t0_m6:
    p_pass: {P: 0.778, F: 0.3}
    parents: [m6]
    cost: 12.0
  t1_m6:
    p_pass: {P: 0.786, F: 0.346}
    parents: [m6]
    cost: 10.0
  t2_m6:
    p_pass: {P: 0.775, F: 0.297}
    parents: [m6]
    cost: 13.0
  t3_m6:
    p_pass: {P: 0.846, F: 0.26}
    parents: [m6]
    cost: 13.0
  t4_m6:
    p_pass: {P: 0.724, F: 0.241}
    parents: [m6]
    cost: 6.0
  t0_m7:
    p_pass: {P: 0.848, F: 0.343}
    parents: [m7]
    cost: 8.0
  t1_m7:
    p_pass: {P: 0.725, F: 0.37}
    parents: [m7]
    cost: 5.0
  t2_m7:
    p_pass: {P: 0.733, F: 0.203}
    parents: [m7]
    cost: 4.0
  t3_m7:
    p_pass: {P: 0.841, F: 0.251}
    parents: [m7]
    cost: 8.0
  t4_m7:
    p_pass: {P: 0.738, F: 0.312}
    parents: [m7]
    cost: 9.0
  t0_m8:
    p_pass: {P: 0.804, F: 0.23}
    parents: [m8]
    cost: 8.0
  t1_m8:
    p_pass: {P: 0.824, F: 0.253}
    parents: [m8]
    cost: 9.0
  t2_m8:
    p_pass: {P: 0.799, F: 0.221}
    parents: [m8]
    cost: 8.0
  t3_m8:
    p_pass: {P: 0.782, F: 0.276}
    parents: [m8]
    cost: 7.0
  t4_m8:
    p_pass: {P: 0.761, F: 0.246}
    parents: [m8]
    cost: 12.0
  t0_m9:
    p_pass: {P: 0.723, F: 0.203}
    parents: [m9]
    cost: 6.0
  t1_m9:
    p_pass: {P: 0.726, F: 0.373}
    parents: [m9]
    cost: 11.0
  t2_m9:
    p_pass: {P: 0.833, F: 0.322}
    parents: [m9]
    cost: 12.0
  t3_m9:
    p_pass: {P: 0.853, F: 0.376}
    parents: [m9]
    cost: 14.0
  t4_m9:
    p_pass: {P: 0.848, F: 0.293}
    parents: [m9]
    cost: 7.0
corrections:
  fix_m0: {parameter: m0, cost: 436.0, success: 0.958}
  fix_m1: {parameter: m1, cost: 476.0, success: 0.918}
  fix_m2: {parameter: m2, cost: 516.0, success: 0.941}
  fix_m3: {parameter: m3, cost: 344.0, success: 0.935}
  fix_m4: {parameter: m4, cost: 576.0, success: 0.974}
  fix_m5: {parameter: m5, cost: 328.0, success: 0.938}
  fix_m6: {parameter: m6, cost: 392.0, success: 0.969}
  fix_m7: {parameter: m7, cost: 385.0, success: 0.913}
  fix_m8: {parameter: m8, cost: 521.0, success: 0.965}
  fix_m9: {parameter: m9, cost: 315.0, success: 0.932}
targets:
  m0: {revenue: 800.0, threshold: 0.95}
  m1: {revenue: 800.0, threshold: 0.95}
  m2: {revenue: 800.0, threshold: 0.95}
  m3: {revenue: 800.0, threshold: 0.95}
  m4: {revenue: 800.0, threshold: 0.95}
  m5: {revenue: 800.0, threshold: 0.95}
  m6: {revenue: 800.0, threshold: 0.95}
  m7: {revenue: 800.0, threshold: 0.95}
  m8: {revenue: 800.0, threshold: 0.95}
  m9: {revenue: 800.0, threshold: 0.95}
rules: {correction: any_time, faults: lasting, ending: by_choice}
