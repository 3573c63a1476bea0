# Written by 'dotgain regress --update'. Tolerances and bounds belong in the suite.
format: dotgain-baseline
version: 1
case: picture-with-mask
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
  mask:
    cells:
      file: picture-with-mask.mask.png
    tone: srgb
  picture:
    size: 256 x 256
    mean_gray: 0.4079
  bitmap:
    dots:
      file: picture-with-mask.bitmap.png
  figures:
    ink_fraction: 0.5299
    mean_reflectance: 0.2685
    tone_bias_lstar: -1.037
    tone_error_lstar: 1.146
    eye_error_lstar: 1.58
    granularity_lstar: 0.8016
