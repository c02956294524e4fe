# A cell with three kinds of sensor.
#   ltune build examples/groups.yaml
#   ltune lookup groups.ltdb --set drives.sensors=12 --ed-rate-scale 1.5
name: cell-7

plant:
  service_rate: 250kbit/s
  deadline: 8ms
  service: lognormal
  service_cv: 0.5
  packet_cost: 20us
  ed_rate: 0 # for the groups that give none
  groups:
    drives: {sensors: 12, period: 10ms, jitter: 200us, phase: random, pu_size: 8B}
    probes: {sensors: 40, period: 100ms, offset: 5ms, pu_size: 4B}
    alarms: {sensors: 6, period: none, ed_rate: 8/s, ed_size: 100B}

axes:
  drives.sensors: {from: 8, to: 16, step: 4}
  ed_rate_scale: {from: 0.5, to: 2, count: 3, spacing: log}
