# Written by 'dotgain regress --update'. Tolerances and bounds belong in the suite.
format: dotgain-baseline
version: 1
case: predict-second-sheet
simulated: true
values:
  profile:
    model: virtual, s-shaped
    dpi: 600
    paper_density: 0.0768
    solid_density: 1.4851
    p: 6.904
    sigma_um: 39.42
    sigma_s: 0.05
    kp_mm: 0.2059
    threshold: 0.268
    steepness: 19.01
    samples_per_pixel: 4
  chart:
    identity: short-a7ebd5ec
  readings:
    patch A1: 0.5427
    patch A2: 0.341
    patch A3: 1.0435
    patch A4: 0.1181
    patch A5: 0.2445
    patch A6: 1.4975
    patch A7: 0.5333
    patch B1: 0.0782
    patch B2: 0.6658
    patch B3: 1.4561
    patch B4: 0.533
    patch B5: 1.4833
    patch B6: 1.3632
    patch B7: 0.2683
    patch C1: 0.9705
    patch C2: 1.257
    patch C3: 0.2329
    patch C4: 1.49
    patch C5: 1.1852
    patch C6: 0.8428
    patch C7: 0.0718
    patch D1: 0.5239
    patch D2: 1.4761
    patch D3: 1.3736
    patch D4: 0.7389
    patch D5: 1.4467
    patch D6: 0.4692
    patch D7: 1.2338
    patch E1: 0.3399
    patch E2: 0.9612
    patch E3: 0.9798
    patch E4: 0.2143
    patch E5: 0.441
    patch E6: 1.1769
    patch E7: 1.209
    patch F1: 0.6455
    patch F2: 0.0748
    patch F3: 1.0467
    patch F4: 1.4227
    patch F5: 0.689
    patch F6: 1.4653
    patch F7: 0.256
    patch G1: 0.4104
    patch G2: 1.4532
    patch G3: 0.2865
    patch G4: 1.4735
    patch G5: 0.1605
    patch G6: 0.5296
    patch G7: 1.4972
    patch H1: 1.315
    patch H2: 0.5224
    patch H3: 1.4793
    patch H4: 0.5862
    patch H5: 1.4464
    patch H6: 0.0722
    patch H7: 0.3046
    patch I1: 0.2826
    patch I2: 0.8158
    patch I3: 0.2815
    patch I4: 1.1851
    patch I5: 1.4727
    patch I6: 0.6056
    patch I7: 0.7571
  figures:
    mean_error_lstar: 0.4292
    worst_error_lstar: 1.828
    tone_shift_lstar: -0.071
    paper_shift_lstar: 0.2011
    solid_shift_lstar: 0.0034
  predicted:
    clumped-15: 79.49
    clumped-36: 60.17
    clumped-60: 38.62
    cluster-1x1: 56.62
    cluster-2x2: 68.62
    cluster-3x3: 73.29
    cluster-4x4: 75.85
    cluster-5x5: 77.44
    cluster-7x7: 79.27
    cluster-9x9: 80.29
    coarse-16: 80.88
    coarse-49: 54.45
    coarse-80: 30.12
    columns-1-in-6: 76.97
    columns-2-in-4: 47.22
    dispersed-17: 73.68
    dispersed-28: 53.38
    dispersed-42: 30.68
    dispersed-60: 21.45
    dispersed-7: 86.87
    dots-1-in-5: 89.71
    fine-31: 57.65
    holes-2-in-4: 25.73
    holes-4-in-8: 39.79
    pattern-01: 82.57
    pattern-02: 66.33
    pattern-03: 64.96
    pattern-04: 53.67
    pattern-05: 49.36
    pattern-06: 46.1
    pattern-07: 39.13
    pattern-08: 37.58
    pattern-09: 35.26
    pattern-10: 32.62
    pattern-11: 30.87
    pattern-12: 28.42
    pattern-13: 26.04
    pattern-14: 29.25
    pattern-15: 24.7
    pattern-16: 22.7
    pattern-17: 21.79
    pattern-18: 21.86
    pattern-19: 22.2
    pattern-20: 21.3
    pattern-21: 21.17
    pattern-22: 21.19
    pattern-23: 21.12
    pattern-24: 21.11
    reference: 61.47
    rows-1-in-6: 76.97
    rows-2-in-4: 47.22
