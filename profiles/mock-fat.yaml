# SIMULATED: these numbers describe no real printer.
format: dotgain-profile
version: 1
printer: Mock printer 'fat' (simulated)
paper: Simulated paper
dpi: 600
paper_density: 0.075
solid_density: 1.4837
model: virtual
transfer: s-shaped
sample_pitch_um: 10.583
constants:
  p:
    value: 6.794
    unit: '1'
    interval: [4.224, 10.93]
    determined: false
  sigma_um:
    value: 39.09
    unit: um
    interval: [32.4, 47.17]
  sigma_s:
    value: 0.05
    unit: of full exposure
    interval: [0.01279, 0.1955]
    determined: false
  threshold:
    value: 0.2683
    unit: of full exposure
    interval: [0.2486, 0.288]
  steepness:
    value: 18.39
    unit: '1'
    interval: [11.5, 29.4]
    determined: false
  kp_mm:
    value: 0.2152
    unit: mm
    interval: [0.1682, 0.2752]
source:
  simulated: true
  note: 'To make it again: dotgain chart -o chart; dotgain measure chart --device mock --mock-printer fat -o fat.txt;
    dotgain fit chart fat.txt -o mock-fat.yaml. Densities barely determine sigma_s, so it is held at a typical value;
    micrographs measure it.'
  chart: full-5001948d
  files:
  - fat.txt
  instrument: 'Spectrolino, visual density (simulated: emulator on the fat mock printer, seed 0)'
  estimator: continuous
  patches: 224
  fit_error_lstar: 0.322
  held_out_error_lstar: 0.341
