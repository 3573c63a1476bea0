# SIMULATED: the readings and the recording come from the mock printer and the Spectrolino emulator.
# Check:               dotgain regress examples/suite/suite.yaml
# Accept what changed: dotgain regress examples/suite/suite.yaml --update
# docs/regression.md describes every field.
format: dotgain-suite
version: 1
title: Example suite (simulated)

cases:
  refit-readings:
    kind: fit
    note: The readings still give the same virtual printer.
    chart: chart
    sources: [readings.txt]
    model: virtual
    transfer: s-shaped
    bounds: {held_out_error_lstar: 1.0}

  refit-recording:
    kind: fit
    note: A second sheet's serial bytes, played through the driver, still give the same constants.
    chart: chart
    sources: [second-sheet.jsonl]
    model: virtual
    transfer: s-shaped
    tolerances: {sigma_um: 2%, threshold: 0.005}

  predict-second-sheet:
    kind: predict
    note: The profile predicts a sheet that it was not fitted to.
    chart: chart
    sources: [second-sheet.jsonl]
    profile: profile.yaml
    bounds: {mean_error_lstar: 1.0, worst_error_lstar: 4.0}

  mask:
    kind: mask
    note: The firmware's mask is as smooth as it was, and exports to the same bytes.
    mask: mask.png
    profile: profile.yaml
    exports: [c, raw, csv, ps, pdf, imagemagick, turn-on]
    bounds: {granularity: 0.25}

  picture-with-mask:
    kind: halftone
    note: A designed mask is compared with whole numbers only, so its dots are the same on any machine.
    image: picture.png
    mask: mask.png
    profile: profile.yaml
    hold: bits

  photograph-with-dbs:
    kind: halftone
    note: One different last digit sends a search to other dots, so its quality is held instead.
    target: photograph
    method: dbs
    profile: profile.yaml
    hold: metrics
    bounds: {tone_bias_lstar: 1.0}
