# Written by 'dotgain regress --update'. Tolerances and bounds belong in the suite.
format: dotgain-baseline
version: 1
case: refit-readings
simulated: true
values:
  chart:
    identity: short-a7ebd5ec
  readings:
    patch A1: 0.5473
    patch A2: 0.3328
    patch A3: 1.0474
    patch A4: 0.126
    patch A5: 0.2473
    patch A6: 1.499
    patch A7: 0.5301
    patch B1: 0.0799
    patch B2: 0.6685
    patch B3: 1.4599
    patch B4: 0.5285
    patch B5: 1.4858
    patch B6: 1.361
    patch B7: 0.2568
    patch C1: 0.9697
    patch C2: 1.2524
    patch C3: 0.235
    patch C4: 1.4887
    patch C5: 1.1768
    patch C6: 0.8346
    patch C7: 0.0792
    patch D1: 0.5247
    patch D2: 1.4777
    patch D3: 1.3717
    patch D4: 0.7352
    patch D5: 1.4439
    patch D6: 0.4693
    patch D7: 1.2329
    patch E1: 0.3433
    patch E2: 0.9597
    patch E3: 0.9717
    patch E4: 0.2185
    patch E5: 0.4358
    patch E6: 1.1714
    patch E7: 1.2069
    patch F1: 0.6489
    patch F2: 0.0773
    patch F3: 1.0453
    patch F4: 1.4176
    patch F5: 0.6848
    patch F6: 1.4712
    patch F7: 0.2526
    patch G1: 0.4091
    patch G2: 1.4514
    patch G3: 0.3011
    patch G4: 1.4766
    patch G5: 0.1614
    patch G6: 0.5259
    patch G7: 1.4938
    patch H1: 1.3174
    patch H2: 0.5192
    patch H3: 1.4781
    patch H4: 0.5883
    patch H5: 1.4395
    patch H6: 0.0688
    patch H7: 0.3079
    patch I1: 0.2815
    patch I2: 0.8165
    patch I3: 0.2867
    patch I4: 1.1824
    patch I5: 1.4725
    patch I6: 0.6101
    patch I7: 0.7499
  constants:
    model: virtual, s-shaped
    misread: none
    p: 6.904
    sigma_um: 39.42
    sigma_s: 0.05
    threshold: 0.268
    steepness: 19.01
    kp_mm: 0.2059
    paper_density: 0.0768
    solid_density: 1.4851
  figures:
    fit_error_lstar: 0.3861
    held_out_error_lstar: 0.4219
