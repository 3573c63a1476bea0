# Written by 'dotgain regress --update'. Tolerances and bounds belong in the suite.
format: dotgain-baseline
version: 1
case: mask
simulated: true
values:
  mask:
    cells:
      file: mask.mask.png
    tone: srgb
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
  figures:
    granularity: 0.164
    pattern: 0.1324
    noise: 0.0895
    figure_of_merit: 0.9935
    tone_error: 0.1594
    worst_tone_error: 0.5759
    largest_step: 1.163
    distinct_levels: 130.0
  exports:
    c export: sha256:90c15098b22548b6
    raw export: sha256:fc0c08c454c236cb
    csv export: sha256:6bb260e83bbe4c07
    ps export: sha256:d180287e3df9ecc8
    pdf export: sha256:4ffc26ad2b08e459
    imagemagick export: sha256:77963177d66c405f
    turn-on export: sha256:8e0cbf32975ec009
