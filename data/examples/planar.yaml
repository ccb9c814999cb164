# A 4 x 4 grid. The transmitter is broadside; the receiver moves in azimuth and elevation.
sweeps:
  planar:
    spacing: [0.25, 0.5]
    n_elements: 16
    angle:
      tx: 90
      rx:
        azimuth: {start: 0, stop: 180, step: 5}
        elevation: {start: 0, stop: 90, step: 5}
    gamma: 0.01
    method: decoupled
    array: {rows: 4}

figures:
  planar: {sweep: planar, kind: heatmap, x: alpha_rx, rows: elevation_rx, panels: spacing, db: true}
