# The results of Semmler et al., "Performance Analysis of Systems with Coupled and Decoupled RISs",
# and answers to the two questions that it leaves open.
#
#   ris-sweep plan     says what a run would compute
#   ris-sweep run      computes it; after any edit, only what is new
#
# Spacings are in wavelengths, angles are azimuths in degrees, and gamma is the Ohmic loss
# over the radiation resistance. `ris-sweep schema --markdown` lists every key.

output: data

sweeps:
  # The paper's eight methods, and the certified optimum of the coupled RIS.
  comparison:
    spacing: {start: 0.05, stop: 0.5, step: 0.01}
    n_elements: 4
    angle: end_fire
    method:
      [decoupled, element_wise, gradient, z_opt, s_uni, s_opt, no_coupling, ignore_mc, certified]

  convergence:
    spacing: 0.25
    n_elements: 4
    angle: end_fire
    method: [decoupled, element_wise, gradient, z_opt, s_uni, s_opt, no_coupling, ignore_mc]
    solver: {history: true}

  # Transmitter/receiver: front_fire 90/90, end_fire 0/180, corner 90/0, oblique 45/45.
  directions:
    spacing: &fine [0.001, {start: 0.005, stop: 1, step: 0.005}]
    n_elements: [2, 3, 4, 5, 7, 8]
    angle: [front_fire, end_fire, corner, oblique]
    method: decoupled

  loss:
    spacing: *fine
    n_elements: 4
    angle: end_fire
    gamma: [0, 1e-4, 1e-3, 1e-2, 1e-1, 1]
    method: decoupled

  size:
    spacing: [0.01, 0.25, 0.45, 0.5]
    n_elements: [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024]
    angle: end_fire
    method: decoupled

  # A power-matching network on each group of neighbours: 1 is the plain RIS, 8 the decoupled one.
  # group_connected has a tuned load matrix on each group instead.
  partial:
    spacing: 0.25
    n_elements: 8
    angle: end_fire
    gamma: 0.01
    method: [element_wise, branch_and_bound, decoupled, fully_connected, group_connected]
    network: {group_size: {start: 1, stop: 8, step: 1}}

  # Each design with its parts fixed: off its frequency, and with parts that miss their values.
  built:
    spacing: {start: 0.2, stop: 0.45, step: 0.05}
    n_elements: [4, 8]
    angle: end_fire
    method: [decoupled, certified]
    evaluate:
      bandwidth: true
      tolerance: [1e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1]

figures:
  # The paper's seven figures.
  comparison:
    sweep: comparison
    x: spacing
    lines: method
    select:
      method: [decoupled, element_wise, gradient, z_opt, s_uni, s_opt, no_coupling, ignore_mc]
  convergence: {sweep: convergence, x: iteration, lines: method}
  front_fire: {sweep: directions, x: spacing, lines: n_elements, select: {angle: front_fire}}
  end_fire:
    {sweep: directions, x: spacing, lines: n_elements, select: {angle: end_fire}, guides: n4}
  corner: {sweep: directions, x: spacing, lines: n_elements, select: {angle: corner}}
  oblique: {sweep: directions, x: spacing, lines: n_elements, select: {angle: oblique}}
  loss: {sweep: loss, x: spacing, lines: gamma}

  # Beyond the paper.
  size: {sweep: size, x: n_elements, lines: spacing, guides: [n2, n4]}
  certified:
    sweep: comparison
    x: spacing
    lines: method
    select: {method: [decoupled, certified, element_wise, ignore_mc]}
    bound: true
  components: {sweep: partial, x: components, lines: method}
  bandwidth: {sweep: built, x: bandwidth, along: spacing, lines: [method, n_elements], y_scale: log}
  tolerance:
    sweep: built
    x: tolerance
    y: perturbed_gain
    lines: method
    panels: n_elements
    select: {spacing: 0.25}
    y_scale: log
