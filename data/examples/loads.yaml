# What real loads cost, with and without the decoupling network.
# branch_and_bound proves the best loads; element_wise may stop at a local maximum.
sweeps:
  bits: &array
    spacing: 0.25
    n_elements: 8
    angle: {tx: 20, rx: 140}
    gamma: 0.01
    method: [decoupled, branch_and_bound, element_wise, ignore_mc]
    loads: {bits: [1, 2, 3, 4, 6, inf]}  # inf is continuous

  varactor:
    <<: *array
    loads: {min_reactance: -300, max_reactance: 100, series_resistance: [0, 0.5, 1, 2, 5]}  # ohms

figures:
  bits: {sweep: bits, x: bits, lines: method}
  varactor: {sweep: varactor, x: series_resistance, lines: method}
