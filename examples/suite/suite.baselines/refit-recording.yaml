# Written by 'dotgain regress --update'. Tolerances and bounds belong in the suite.
format: dotgain-baseline
version: 1
case: refit-recording
simulated: true
values:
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
  constants:
    model: virtual, s-shaped
    misread: none
    p: 6.943
    sigma_um: 39.48
    sigma_s: 0.05
    threshold: 0.2677
    steepness: 19.32
    kp_mm: 0.2226
    paper_density: 0.0744
    solid_density: 1.4847
  figures:
    fit_error_lstar: 0.4263
    held_out_error_lstar: 0.4611
