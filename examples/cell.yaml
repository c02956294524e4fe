# A machine cell on a 250 kbit/s bus. Its drives all answer a sync message at once, and its alarms are
# more urgent than that batch is long. The more drives are online, the earlier the batch must go, so
# no one setting suits every size: "no table" in the build's summary says what the best one would lose.

policy: paced # promotes a batch one update at a time, so that alarms get in between

plant:
  service_rate: 250kbit/s
  service: fixed    # a frame takes its size over the bit rate
  preempt: false    # and once begun, it is sent whole
  tx_queue: 1       # frames that the controller holds below the scheduler, with the one being sent
  margin: 10%       # every frame is taken to be this much slower
  period: 50ms
  phase: sync
  deadline: 40ms
  pu_size: 130bit
  ed_size: 130bit
  ed_inflection: 3ms # an alarm has lost half its worth after this
  ed_rolloff: 2/ms
  ed_burst: 10       # one fault raises ten alarms, on average,
  ed_burst_gap: 1ms  # this far apart

axes: # varied; the table answers for any point within them
  sensors: {from: 16, to: 56, step: 8}
  ed_rate: [1/s, 3/s, 5/s] # for each sensor

horizon: 20s      # of each simulated run
max_miss: 0       # no update may ever be late, whatever the alarms do; this is proved, not simulated
max_regret: 0.005 # of V may be lost between the nodes; the build adds nodes until that holds
