# A PLC that sends its sensors' values and its alarms over one slow link. scheduler.st follows this table.
name: line
max_miss: 0
plant:
  period: 40ms
  deadline: 40ms
  pu_size: 12B
  ed_size: 24B
  ed_rate: 4/s
  ed_inflection: 15ms
  service_rate: 100kbit/s
  service: fixed
  preempt: false
  scan: 1ms     # the task's cycle
  tx_queue: 2   # the link's driver holds one packet beside the one that it sends
  margin: 10%
axes:
  sensors: [4, 8, 16, 24]
