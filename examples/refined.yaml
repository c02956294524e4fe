# A table whose error is bounded. The build starts from these 96 nodes and adds
# breakpoints until fresh points confirm that, at 99% of them, the table's answer
# loses at most 0.002 of V. It takes about ten seconds on two cores.
name: refined
policy: threshold
axes:
  sensors: {from: 10, to: 80, step: 10}
  ed_rate: [2/s, 4/s, 6/s, 8/s]
  pu_size: [5, 10, 15]
max_regret: 0.002
max_nodes: 2000
