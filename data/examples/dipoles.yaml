# Thin dipoles side by side, by the induced-EMF method. Lengths are in wavelengths.
sweeps:
  dipoles:
    spacing: {start: 0.1, stop: 0.6, step: 0.02}
    n_elements: 4
    angle: end_fire
    gamma: 0.01
    method: [decoupled, element_wise, ignore_mc]
    array: {element: dipole, length: [0.25, 0.5]}

figures:
  dipoles: {sweep: dipoles, x: spacing, lines: method, panels: length}
