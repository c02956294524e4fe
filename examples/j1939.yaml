# A controller on a 250 kbit/s J1939 bus that it shares with an engine and a dashboard.
# "ltune fit LOG --bitrate 250kbit/s --ours ID" writes such a spec from a recording of your own bus.

plant:
  service_rate: 250kbit/s
  service: fixed  # a frame takes its size over the bit rate
  preempt: false  # and once begun, it is sent whole
  tx_queue: 2     # frames that the CAN controller holds below the scheduler, with the one being sent
  margin: 10%     # every frame is taken to be this much slower
  pu_size: 160bit # eight bytes with a 29-bit id, the most stuffing and the gap between frames
  ed_size: 160bit
  phase: random   # every timer starts when it likes
  ed_rate: 0      # for the groups that give none
  ed_inflection: 50ms # a diagnostic frame has lost half its worth after this
  ed_rolloff: 0.2/ms
  groups:
    control: {sensors: 2, period: 10ms, deadline: period}
    drive: {sensors: 6, period: 50ms, deadline: period}
    vehicle: {sensors: 12, period: 100ms, deadline: period}
    status: {sensors: 30, period: 1s, deadline: period}
    # Long messages, in bursts of 32 frames on average
    diagnostics: {sensors: 4, period: none, ed_rate: 40/s, ed_burst: 32, ed_burst_gap: 600us}
    # The other senders: those whose ids win arbitration against ours, and those whose ids lose it
    engine: {foreign: first, sensors: 3, period: 20ms}
    dashboard: {foreign: last, sensors: 8, period: 100ms}

axes: # varied; the table answers for any point within them
  vehicle.sensors: [6, 12, 18]
  ed_rate_scale: [0.5, 1, 1.5]

horizon: 10s      # of each simulated run
precision: 0.002  # of V that the search at a node may leave
max_miss: 0       # no update may ever be late, however the timers fall; this is proved, not simulated
max_regret: 0.01  # of V may be lost between the nodes; the build adds nodes until that holds
