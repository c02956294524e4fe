# The values that Kumar, Abdelhadi and Clancy state in "An Online Delay Efficient
# Packet Scheduler for M2M Traffic in Industrial Automation", arXiv:1601.01348.
# At their 50 sensors these load the server to 1.68, so the build warns of overload.
# ltune's default, pu_size 10, gives the behaviour that they describe; see docs/model.md.
name: paper

plant:
  period: 50ms
  ed_rate: 0.0068 # per ms and sensor
  pu_size: 100 # bits
  ed_size: 200
  service_rate: 100 # bits per ms
  deadline: 10ms
  ed_rolloff: 1
  ed_inflection: 20ms
  pu_weight: 1
  ed_weight: 1

axes:
  sensors: {from: 5, to: 50, step: 5}
