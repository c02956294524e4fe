# An RS-485 uplink that carries readings, urgent alarms and bulk log uploads.

plant:
  service_rate: 115200baud # with 8N1 framing; write 115200baud8E1 for a parity bit
  service: fixed    # a message takes its size over the line's rate
  packet_cost: 1ms  # and this long to turn the line around
  preempt: false    # once begun, it is sent whole
  tx_queue: 1       # the driver takes the next message only when the last has left
  margin: 10%       # every message is taken to be this much slower
  ed_rate: 0        # for the groups that give none
  groups:
    meters: {sensors: 20, period: 500ms, deadline: 250ms, pu_size: 40B, phase: staggered}
    drives: {sensors: 4, period: 100ms, deadline: 100ms, pu_size: 24B, phase: sync}
    # Two classes of events. Each has lost half its worth at its ed_inflection, and the one due first goes first.
    alarms: {sensors: 8, period: none, ed_rate: 6/min, ed_size: 16B, ed_burst: 4, ed_inflection: 50ms}
    logs: {sensors: 2, period: none, ed_rate: 2/s, ed_size: 256B, ed_burst: 32, ed_inflection: 5s}

axes: # varied; the table answers for any point within them
  drives.sensors: [2, 5, 8]
  ed_rate_scale: [0.5, 1, 2]

horizon: 30min    # of each simulated run
precision: 0.002  # of V that the search at a node may leave
max_miss: 0       # no reading may ever be late, whatever the events do; this is proved, not simulated
max_regret: 0.01  # of V may be lost between the nodes; the build adds nodes until that holds
