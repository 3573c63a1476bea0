format: dotgain-profile
version: 1
printer: Generic laser printer from the literature (not measured)
paper: Office paper (assumed)
dpi: 600
paper_density: 0.08
solid_density: 1.4
model: dot-overlap
constants:
  rho: {value: 1.25, unit: pitch/sqrt(2), determined: false}
source:
  note: >-
    rho = 1.25 is the figure of Pappas and Neuhoff for HP laser printers, as quoted by Lai and Tseng, who give no
    uncertainty for it. The resolution and the densities are assumed. No printer was measured for this profile.
