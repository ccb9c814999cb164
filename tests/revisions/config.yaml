# The points whose results are pinned: every method, and every way to build a link.
sweeps:
  methods:
    <<: &point {spacing: 0.3, n_elements: 4, angle: {tx: 20, rx: 110}}
    spacing: [0.3, 0.45]
    method: [decoupled, element_wise, element_wise_naive, gradient, z_opt, s_uni, s_opt,
             no_coupling, ignore_mc, fully_connected, certified, branch_and_bound]
  currents: {<<: *point, gamma: 0.01, method: augmented_lagrangian}
  plane:
    <<: *point
    angle: {tx: {azimuth: 30, elevation: 40}, rx: 100}
    gamma: 0.01
    method: [decoupled, element_wise]
    array: {rows: 2, row_spacing: 0.4, resistance: 75}
    solver: {history: true, restarts: 2, seed: 5, max_iterations: 500, tolerance: 1e-9}
  dipoles:
    <<: *point
    method: element_wise
    array: {element: dipole}
    link: {direct: 2, direct_phase: 30}
    network: {group_size: [1, 2]}
  measured:
    <<: *point
    spacing: 0.25
    method: [decoupled, no_coupling]
    array: {element: touchstone, file: ../../data/examples/nec_dipoles_0.25.s4p, frequency: 3.5e9}
  channels:
    n_elements: 8
    method: [decoupled, no_coupling]
    link: {file: ../../data/examples/own_channels.npz, realizations: 2}
  placed:
    <<: *point
    method: decoupled
    array: {element: [isotropic, dipole]}
    link: {frequency: 3.5e9, distance: 0.4, direct: free_space, rx_impedance: matched,
           scatterers: {x: 0.1, y: -0.1, impedance: 20j}}
  whole:
    method: decoupled
    link: {file: ../../data/examples/whole_link.s6p, frequency: 3.5e9, tx_ports: 1, rx_ports: 2}
  mimo:
    <<: *point
    method: element_wise
    link: {fading: [rayleigh, rician], k_factor: 3, seed: 2, realizations: 2, tx_antennas: 2,
           rx_antennas: 3, objective: spectral_efficiency, snr_db: -5, power: water_filling}
  users:
    <<: *point
    angle: {tx: 20}
    method: [element_wise, decoupled, ignore_mc]
    link: {fading: rician, k_factor: 1, realizations: 1, tx_antennas: 2, objective: sum_rate,
           snr_db: 5, users: [60, 110, 170]}
  built:
    <<: *point
    method: [decoupled, ignore_mc, fully_connected]
    evaluate: {rx: [40, 150], frequency_ratio: 0.99, tolerance: 0.01, trials: 2, quality_factor: 80}
  groups: {<<: *point, method: group_connected, network: {group_size: [1, 2, 3]}}
  bits: {<<: *point, method: element_wise, loads: {bits: 2, series_resistance: 1}}
  states: {<<: *point, method: ignore_mc, loads: {states: [-40, 10, inf]}}
  range: {<<: *point, method: decoupled, loads: {min_reactance: -100, max_reactance: 30}}
  proven: {<<: *point, method: branch_and_bound, loads: {bits: [2, 5]}, solver: {gap: 1e-3, max_nodes: 500}}
