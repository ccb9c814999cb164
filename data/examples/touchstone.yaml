# Four wire dipoles solved with nec2c, one file for each spacing, beside the induced-EMF model.
sweeps:
  touchstone:
    spacing: [0.2, 0.25, 0.5]
    n_elements: 4
    angle: end_fire
    gamma: 0.01
    method: [decoupled, element_wise, ignore_mc]
    array:
      element: [touchstone, dipole]
      file: "nec_dipoles_{spacing}.s4p"
      frequency: 3.5e9
      length: 0.474  # of the modelled dipoles, as in the files

figures:
  touchstone: {sweep: touchstone, x: spacing, lines: [method, element_type]}
