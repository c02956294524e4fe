# The plant of the paper: equal sensors report to one PLC. Each sends a periodic
# update, which has a firm deadline, and now and then an event.
# Change the values to yours; "ltune build --check" then reads the file without building.

plant: # fixed; whatever is left out has its default
  # The server can suspend a packet and resume it later, as a preemptive task does.
  # CAN, Ethernet, a serial line and most message handlers cannot: for those write false.
  preempt: true
  service_rate: 100kbit/s # a packet takes its size over this, on average
  service: exponential    # or fixed, or lognormal with service_cv
  period: 50ms
  phase: sync             # all sensors send at once; or staggered, or random
  pu_size: 10bit          # an update
  deadline: 10ms          # after which an update is worthless
  ed_size: 25B            # an event
  ed_inflection: 20ms     # after which an event has lost half its worth

axes: # varied; the table answers for any point within them
  sensors: {from: 10, to: 60, step: 10}
  ed_rate: [1/s, 3/s, 5/s, 7/s] # for each sensor

max_miss: 0.1%    # of the updates may be late; where no setting keeps that, the table says "unmet"
max_regret: 0.002 # of V may be lost between the nodes; the build adds nodes until both hold
