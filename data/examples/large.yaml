# Square surfaces of up to 128 x 128 elements: coupled, decoupled and fully connected.
# The run takes about a minute. From some thousand elements on, they need loss.
sweeps:
  large:
    spacing: 0.25
    n_elements: [16, 64, 256, 1024, 4096, 16384]
    angle: {tx: {azimuth: 60, elevation: 10}, rx: {azimuth: 130, elevation: -20}}
    gamma: 0.01
    method: [augmented_lagrangian, decoupled, fully_connected]
    array: {rows: square}

figures:
  large: {sweep: large, x: n_elements, lines: method, guides: n2}
