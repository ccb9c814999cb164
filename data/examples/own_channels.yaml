# Z_R, Z_DR, Z_RS and Z_DS in ohms from a .npz or .mat file, which then decides spacing and angle.
# This file is synthetic: eight elements, and twenty realisations of the channels.
sweeps:
  own_channels:
    n_elements: 8
    gamma: {start: 1e-3, stop: 1, num: 10, scale: log}
    method: [decoupled, element_wise, ignore_mc]
    link: {file: "own_channels.npz"}

figures:
  own_channels: {sweep: own_channels, x: gamma, lines: method}
