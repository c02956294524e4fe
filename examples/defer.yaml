# A line that runs close to saturation. The defer policy sets stale events aside
# until the server is idle, and the table holds both l_t and l_e.
#   ltune build examples/defer.yaml
#   ltune lookup defer.ltdb --sensors 60 --ed-rate 6.8/s
name: defer
policy: defer

plant:
  period: 50ms
  deadline: 10ms

axes:
  sensors: {from: 40, to: 70, step: 5}
  ed_rate: [4/s, 5.5/s, 7/s]
