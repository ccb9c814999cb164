# A direct path beside the RIS. One lossless element has the amplitude 1.
# branch_and_bound proves the best loads; element_wise may stop at a local maximum.
sweeps:
  direct_path:
    spacing: 0.25
    n_elements: 4
    angle: end_fire
    gamma: 0.01
    method: [decoupled, branch_and_bound, element_wise, no_coupling, ignore_mc]
    link:
      direct: 5
      direct_phase: {start: 0, stop: 360, step: 10}

figures:
  direct_path: {sweep: direct_path, x: direct_phase, lines: method}
