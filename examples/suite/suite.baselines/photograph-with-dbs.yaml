# Written by 'dotgain regress --update'. Tolerances and bounds belong in the suite.
format: dotgain-baseline
version: 1
case: photograph-with-dbs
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
  picture:
    size: 512 x 600
    mean_gray: 0.3064
  figures:
    ink_fraction: 0.4065
    mean_reflectance: 0.1542
    tone_bias_lstar: -0.2241
    tone_error_lstar: 0.2508
    eye_error_lstar: 0.4001
    granularity_lstar: 0.2191
