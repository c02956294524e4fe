# The table that is compiled into the firmware.
name: line
policy: threshold
axes:
  sensors: {from: 20, to: 60, step: 10}
  ed_rate: [4/s, 8/s]
  pu_size: [8, 16]
