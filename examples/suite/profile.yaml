# SIMULATED: these numbers describe no real printer.
format: dotgain-profile
version: 1
printer: Simulated printer
paper: Simulated paper
dpi: 600
paper_density: 0.0768
solid_density: 1.4851
model: virtual
transfer: s-shaped
sample_pitch_um: 10.583
constants:
  p:
    value: 6.904
    unit: '1'
    interval: [3.966, 12.02]
    determined: false
  sigma_um:
    value: 39.42
    unit: um
    interval: [31.97, 48.61]
  sigma_s:
    value: 0.05
    unit: of full exposure
    interval: [0.01173, 0.2131]
    determined: false
  threshold:
    value: 0.268
    unit: of full exposure
    interval: [0.2449, 0.291]
  steepness:
    value: 19.01
    unit: '1'
    interval: [10.74, 33.64]
    determined: false
  kp_mm:
    value: 0.2059
    unit: mm
    interval: [0.1482, 0.2861]
source:
  simulated: true
  note: Densities barely determine sigma_s, so it is held at a typical value; micrographs measure it.
  chart: short-a7ebd5ec
  files:
  - readings.txt
  instrument: 'Spectrolino, visual density (simulated: emulator on the fat mock printer, seed 0)'
  estimator: continuous
  patches: 63
  fit_error_lstar: 0.386
  held_out_error_lstar: 0.422
