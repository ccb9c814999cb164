# Every method sees the same channels, and more realisations reuse the old ones.
# The figure shows the mean and its 95 % confidence band.
sweeps:
  fading:
    spacing: {start: 0.2, stop: 0.5, step: 0.05}
    n_elements: 4
    angle: end_fire
    gamma: 0.01
    method: [decoupled, element_wise, ignore_mc]
    link: {fading: [rayleigh, rician], k_factor: 4, realizations: 50}

figures:
  fading: {sweep: fading, x: spacing, lines: method, panels: fading, db: true}
