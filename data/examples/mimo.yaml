# Spectral efficiency of a 2 x 2 link. The SNR is that of a SISO link through one lossless element.
sweeps:
  mimo:
    spacing: 0.25
    n_elements: 8
    angle: end_fire
    gamma: 0.01
    method: [decoupled, element_wise, gradient, ignore_mc]
    solver: {tolerance: 1e-7}
    link:
      fading: rician
      k_factor: 4
      realizations: 10
      tx_antennas: 2
      rx_antennas: 2
      objective: spectral_efficiency
      snr_db: {start: -30, stop: 0, step: 5}
      power: [equal, water_filling]

figures:
  mimo: {sweep: mimo, x: snr_db, lines: method, panels: power}
