# A PLC that sends process values and alarms over a slow link. Its program decides once a scan,
# and the port's buffer keeps the link busy in between.

policy: paced # promotes the values one at a time, so that alarms get in between

plant:
  service_rate: 64kbit/s
  service: fixed  # a message takes its size over the link's rate
  preempt: false  # and once begun, it is sent whole
  scan: 10ms      # the program acts only this often
  tx_queue: 4     # messages that it may hand to the port, with the one being sent
  margin: 10%     # every message is taken to be this much slower
  period: 250ms
  phase: sync     # one task writes all values at once
  deadline: 200ms # after which a value is worthless
  pu_size: 24B
  ed_size: 32B
  ed_inflection: 60ms # an alarm has lost half its worth after this
  ed_rolloff: 0.1/ms

axes: # varied; the table answers for any point within them
  sensors: {from: 8, to: 40, step: 8}
  ed_rate: [0.5/s, 1/s, 2/s] # for each sensor

max_miss: 0       # no value may ever be late, whatever the alarms do; this is proved, not simulated
max_regret: 0.005 # of V may be lost between the nodes; the build adds nodes until that holds
