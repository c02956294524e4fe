"""A PLC for TestModbusClientsAcrossReplacements: modbus_client.py PORT NUMBER REQUESTS.

It writes points that no other client uses, from a loopback address of its own, and checks that all
registers of each answer come from that point and from one version of the table. It prints how often
the version changed.
"""

import math
import struct
import sys

from pymodbus.client import ModbusTcpClient

port, number, requests = map(int, sys.argv[1:])
plc = ModbusTcpClient("127.0.0.1", port=port, source_address=(f"127.0.0.{2 + number}", 0), timeout=60, retries=0)


def demand(response):
    if response.isError():
        sys.exit(f"client {number}: {response}")
    return response


last, changes = None, 0
for i in range(requests // 2):
    point = struct.pack(">2f", 10 + 10 * number + i % 10, 0.002 + i % 7 / 1000)
    words, unit = list(struct.unpack(">4H", point)), 255 if i % 5 == 0 else 1
    if i % 3 == 2:
        response = plc.readwrite_registers(read_address=100, read_count=14, write_address=0, write_registers=words, unit=unit)
    else:
        demand(plc.write_registers(0, words, slave=unit))
        if i % 500 == 0:
            plc.close()  # the next request connects again
        read = plc.read_input_registers if i % 3 else plc.read_holding_registers
        response = read(100, 14, slave=unit)
    answer = struct.pack(">14H", *demand(response).registers)
    lt, le, v, miss, status, clamped, sensors, rate = struct.unpack(">4f2H2f", answer)

    version = round(le) - 100
    want = (version + sensors / 10 + 100 * rate, 1 / (2 + version), version / 64)
    if answer[20:] != point or status or clamped or not all(math.isclose(a, b, rel_tol=1e-6) for a, b in zip((lt, v, miss), want)):
        sys.exit(f"client {number}: a mixed answer to {struct.unpack('>2f', point)}: {struct.unpack('>4f2H2f', answer)}")
    changes += last not in (None, version)
    last = version
print(changes)
