# A gateway that takes MQTT messages from 2,000 sensors, one at a time. When a part
# of the network comes back, its sensors all reconnect at once.

plant:
  service_rate: 5Mbit/s # a message takes its size over this, on average
  service: exponential  # measured times, as pu_samples and ed_samples, are better
  preempt: false        # the handler finishes each message that it starts
  tx_queue: 1           # and takes the next only then
  margin: 10%           # every message is taken to be this much slower
  period: 1s
  phase: random
  pu_size: 200B
  deadline: 200ms       # after which a reading is worthless
  ed_size: 500B         # a reconnect
  ed_inflection: 200ms  # after which it has lost half its worth
  ed_rolloff: 25/s
  # Reconnects come in storms of 50 on average, 200 us apart.
  ed_burst: 50
  ed_burst_gap: 200us
  ed_rate: 2/min        # for each sensor

axes: # varied; the table answers for any point within them
  sensors: [1500, 2000, 2500]

horizon: 30s      # of each simulated run
precision: 0.002  # of V that the search at a node may leave
max_miss: 0.1%    # of the readings may be late; where no setting keeps that, the table says "unmet"
max_regret: 0.01  # of V may be lost between the nodes; the build adds nodes until both hold
