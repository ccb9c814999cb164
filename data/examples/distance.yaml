# A 28 GHz link by way of 64 dipoles in a row 17 cm long, from the near field to the far.
# Its Fraunhofer distance is 5.3 m. The direct path is blocked.
sweeps:
  distance:
    spacing: 0.25
    n_elements: 64
    angle: {tx: 90, rx: 45}
    gamma: 0.01
    method: [decoupled, element_wise, ignore_mc]
    solver: {tolerance: 1e-7}
    array: {element: dipole, length: 0.48}
    link:
      frequency: 28e9
      distance: {start: 0.02, stop: 20, num: 16, scale: log}  # metres to each terminal

figures:
  distance: {sweep: distance, x: distance, y: path_gain, db: true, lines: method}
  distance_array_gain: {sweep: distance, x: distance, y: array_gain, db: true, lines: method}
