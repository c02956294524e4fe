# A gateway that forwards frames onto a 500 kbit/s CAN bus, and chooses which goes next.
# The bus is the server, and the gateway its only sender. "ltune init j1939" shows how to state others.
# "ltune fit LOG --bitrate 500kbit/s" writes such a spec from a recording of your own bus.

plant:
  service_rate: 500kbit/s
  service: fixed      # a frame takes its size over the bit rate
  preempt: false      # and once begun, it is sent whole
  tx_queue: 1         # frames that the CAN controller holds below the scheduler, with the one being sent
  margin: 10%         # every frame is taken to be this much slower
  pu_size: 125bit     # eight bytes with an 11-bit id, typical stuffing and the gap between frames
  ed_size: 125bit
  ed_rate: 0          # for the groups that give none
  ed_inflection: 10ms # a diagnostic frame has lost half its worth after this
  ed_rolloff: 0.5/ms
  groups:
    motion: {sensors: 12, period: 10ms, deadline: 5ms, phase: random}
    process: {sensors: 40, period: 100ms, deadline: 50ms, phase: staggered}
    status: {sensors: 60, period: 1s, deadline: 200ms, phase: staggered}
    # 100 frames a second from each tester, in bursts of 8 frames that are 200 us apart
    diagnostics: {sensors: 4, period: none, ed_rate: 100/s, ed_burst: 8, ed_burst_gap: 200us}

axes: # varied; the table answers for any point within them
  motion.sensors: [8, 12, 16]
  ed_rate_scale: [0.5, 1, 1.5]

horizon: 3s       # of each simulated run; random phases need many runs more than long ones
reps: 128         # runs that score a node
precision: 0.001  # of V that the search at a node may leave
max_miss: 0.1%    # of the updates of each group may be late; where no setting keeps that, the table says "unmet"
max_regret: 0.005 # of V may be lost between the nodes; the build adds nodes until both hold
