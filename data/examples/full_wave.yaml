# The paper's end-fire comparison with half-wave dipoles: solved by NEC-2, and with sinusoidal
# currents. Needs `pip install PyNEC`.
sweeps:
  full_wave:
    spacing: {start: 0.05, stop: 0.5, step: 0.025}
    n_elements: 4
    angle: end_fire
    gamma: [0, 0.01]
    method: [decoupled, certified, ignore_mc]
    array: {element: dipole, model: [nec, induced_emf]}

figures:
  full_wave: {sweep: full_wave, x: spacing, lines: [method, model], panels: gamma}
