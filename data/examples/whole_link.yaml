# A whole link solved with nec2c: a transmitter, a receiver and four dipoles in one file.
sweeps:
  whole_link:
    method: [decoupled, element_wise, ignore_mc]
    link:
      file: "whole_link.s6p"
      frequency: {start: 3.15e9, stop: 3.85e9, num: 5}
      tx_ports: 1
      rx_ports: 2  # the other ports are the RIS's

figures:
  whole_link: {sweep: whole_link, x: frequency, y: path_gain, db: true, lines: method}
