# A production line: up to 80 sensors report to one PLC.
#   ltune build examples/plant.yaml
#   ltune lookup plant.ltdb --sensors 45 --ed-rate 6.8/s --pu-size 10
name: plant
policy: threshold

plant: # fixed; whatever is left out has its default
  period: 50ms
  deadline: 10ms
  ed_size: 25B
  service_rate: 100kbit/s

axes: # varied; the table has a node for each combination
  sensors: {from: 10, to: 80, step: 10}
  ed_rate: [2/s, 4/s, 6/s, 8/s]
  pu_size: [5, 10, 15] # bits
