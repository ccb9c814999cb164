# A transmitter with four antennas serves three users by way of the RIS. The loads and the precoder
# are tuned together. ignore_mc takes the loads from the model without coupling, as most RIS codes
# do. Behind the decoupling network, the same algorithm is right again.
sweeps:
  users:
    spacing: 0.25
    n_elements: 16
    angle: {tx: 45}
    gamma: 0.01
    method: [decoupled, element_wise, no_coupling, ignore_mc]
    solver: {restarts: 2, tolerance: 1e-7}
    link:
      objective: sum_rate
      users: [60, 110, 160]
      tx_antennas: 4
      fading: rician
      k_factor: 1
      realizations: 10
      snr_db: {start: -20, stop: 10, step: 5}

figures:
  users: {sweep: users, x: snr_db, lines: method}
