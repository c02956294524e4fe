# The plant of the example gateway: meters and alarms share a slow radio link.
# It states the program as it is, on a general-purpose system. See docs/gateway.md.

policy: paced # promotes the meters' batch one reading at a time, so that alarms get in between

plant:
  service_rate: 64kbit/s # the link of link.go
  packet_cost: 0.5ms     # its preamble
  service: fixed
  preempt: false         # a packet that has left the queue is sent whole
  tx_queue: 2            # one packet is being sent and one is ready, so a short delay leaves no gap on the link
  scan: 10ms             # the longest that the system may take to wake the program
  margin: 20%            # for what has not been measured
  groups:
    # All meters report at once. The jitter is the delay in reading them from the socket.
    meters: {sensors: 48, period: 400ms, deadline: 400ms, phase: sync, jitter: 10ms, pu_size: 28B, ed_rate: 0}
    # An alarm has lost half its worth after 50 ms.
    alarms: {sensors: 4, period: none, ed_rate: 5/s, ed_size: 28B, ed_inflection: 50ms}

axes:
  meters.sensors: {from: 16, to: 48, step: 8}
  alarms.ed_rate: [1/s, 10/s] # for each sensor

horizon: 60s # of each simulated run
max_miss: 0  # no reading may ever be late, whatever the alarms do; this is proved, not simulated

streams: # a datagram starts with its stream's key, in four bytes, highest first
  alarm_0: {key: 0x80, group: alarms, events: true}
  alarm_1: {key: 0x81, group: alarms, events: true}
  alarm_2: {key: 0x82, group: alarms, events: true}
  alarm_3: {key: 0x83, group: alarms, events: true}
  meter_0: {key: 0x100, group: meters, sensor: 0}
  meter_1: {key: 0x101, group: meters, sensor: 1}
  meter_2: {key: 0x102, group: meters, sensor: 2}
  meter_3: {key: 0x103, group: meters, sensor: 3}
  meter_4: {key: 0x104, group: meters, sensor: 4}
  meter_5: {key: 0x105, group: meters, sensor: 5}
  meter_6: {key: 0x106, group: meters, sensor: 6}
  meter_7: {key: 0x107, group: meters, sensor: 7}
  meter_8: {key: 0x108, group: meters, sensor: 8}
  meter_9: {key: 0x109, group: meters, sensor: 9}
  meter_10: {key: 0x10A, group: meters, sensor: 10}
  meter_11: {key: 0x10B, group: meters, sensor: 11}
  meter_12: {key: 0x10C, group: meters, sensor: 12}
  meter_13: {key: 0x10D, group: meters, sensor: 13}
  meter_14: {key: 0x10E, group: meters, sensor: 14}
  meter_15: {key: 0x10F, group: meters, sensor: 15}
  meter_16: {key: 0x110, group: meters, sensor: 16}
  meter_17: {key: 0x111, group: meters, sensor: 17}
  meter_18: {key: 0x112, group: meters, sensor: 18}
  meter_19: {key: 0x113, group: meters, sensor: 19}
  meter_20: {key: 0x114, group: meters, sensor: 20}
  meter_21: {key: 0x115, group: meters, sensor: 21}
  meter_22: {key: 0x116, group: meters, sensor: 22}
  meter_23: {key: 0x117, group: meters, sensor: 23}
  meter_24: {key: 0x118, group: meters, sensor: 24}
  meter_25: {key: 0x119, group: meters, sensor: 25}
  meter_26: {key: 0x11A, group: meters, sensor: 26}
  meter_27: {key: 0x11B, group: meters, sensor: 27}
  meter_28: {key: 0x11C, group: meters, sensor: 28}
  meter_29: {key: 0x11D, group: meters, sensor: 29}
  meter_30: {key: 0x11E, group: meters, sensor: 30}
  meter_31: {key: 0x11F, group: meters, sensor: 31}
  meter_32: {key: 0x120, group: meters, sensor: 32}
  meter_33: {key: 0x121, group: meters, sensor: 33}
  meter_34: {key: 0x122, group: meters, sensor: 34}
  meter_35: {key: 0x123, group: meters, sensor: 35}
  meter_36: {key: 0x124, group: meters, sensor: 36}
  meter_37: {key: 0x125, group: meters, sensor: 37}
  meter_38: {key: 0x126, group: meters, sensor: 38}
  meter_39: {key: 0x127, group: meters, sensor: 39}
  meter_40: {key: 0x128, group: meters, sensor: 40}
  meter_41: {key: 0x129, group: meters, sensor: 41}
  meter_42: {key: 0x12A, group: meters, sensor: 42}
  meter_43: {key: 0x12B, group: meters, sensor: 43}
  meter_44: {key: 0x12C, group: meters, sensor: 44}
  meter_45: {key: 0x12D, group: meters, sensor: 45}
  meter_46: {key: 0x12E, group: meters, sensor: 46}
  meter_47: {key: 0x12F, group: meters, sensor: 47}
