# Half-wave dipoles, solved by NEC-2. Needs `pip install PyNEC`.
sweeps:
  # The paper's end-fire comparison.
  full_wave:
    spacing: &spacing {start: 0.05, stop: 0.5, step: 0.025}
    n_elements: 4
    angle: end_fire
    method: [decoupled, certified, element_wise, gradient, no_coupling, ignore_mc]
    array: {element: dipole, model: nec}

  # How much of the gain survives: beside sinusoidal currents, and with 1 % of loss.
  models:
    spacing: *spacing
    n_elements: 4
    angle: end_fire
    gamma: [0, 0.01]
    method: [decoupled, certified]
    array: {element: dipole, model: [nec, induced_emf]}

figures:
  full_wave: {sweep: full_wave, x: spacing, lines: method}
  models: {sweep: models, x: spacing, lines: [method, model], panels: gamma}
