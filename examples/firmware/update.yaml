# The table that arrives while the firmware runs: more sensors, and another policy.
name: update
policy: defer
axes:
  sensors: [40, 60, 80]
  ed_rate: [4/s, 8/s]
  pu_size: [8, 16]
