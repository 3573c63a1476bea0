# SIMULATED: these numbers describe no real printer.
format: dotgain-profile
version: 1
printer: Mock printer 'faint' (simulated)
paper: Simulated paper
dpi: 600
paper_density: 0.0909
solid_density: 1.4089
model: virtual
transfer: s-shaped
sample_pitch_um: 10.583
constants:
  p:
    value: 5.639
    unit: '1'
    interval: [3.886, 8.183]
  sigma_um:
    value: 39.08
    unit: um
    interval: [33.06, 46.21]
  sigma_s:
    value: 0.05
    unit: of full exposure
    interval: [0.01023, 0.2445]
    determined: false
  threshold:
    value: 0.4172
    unit: of full exposure
    interval: [0.3951, 0.4394]
  steepness:
    value: 18.67
    unit: '1'
    interval: [10.71, 32.56]
    determined: false
  kp_mm:
    value: 0.2539
    unit: mm
    interval: [0.2033, 0.3171]
source:
  simulated: true
  note: 'To make it again: dotgain chart -o chart; dotgain measure chart --device mock --mock-printer faint -o faint.txt;
    dotgain fit chart faint.txt -o mock-faint.yaml. Densities barely determine sigma_s, so it is held at a typical
    value; micrographs measure it.'
  chart: full-5001948d
  files:
  - faint.txt
  instrument: 'Spectrolino, visual density (simulated: emulator on the faint mock printer, seed 0)'
  estimator: continuous
  patches: 224
  fit_error_lstar: 0.359
  held_out_error_lstar: 0.37
