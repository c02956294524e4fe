# The table that the adaptive scheduler follows. The example appends the policy.
name: adaptive
axes:
  sensors: {from: 16, to: 64, step: 6}
  ed_rate: {from: 4/s, to: 10/s, step: 1/s}
  pu_size: [8, 12, 18]
