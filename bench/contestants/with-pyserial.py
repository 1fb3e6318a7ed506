"""with-pyserial.py WORK COUNT PATH... The works are those of works.mjs; many ports take a thread each."""
import sys
import time

import serial

work, count = sys.argv[1], int(sys.argv[2])
ports = [serial.Serial(path, 115200) for path in sys.argv[3:]]
MESSAGE = bytes(16)


def trip(port):
    start = time.perf_counter()
    port.write(MESSAGE)
    port.read(16)
    return (time.perf_counter() - start) * 1e6


def report(**figures):
    print("{%s}" % ",".join('"%s":%f' % item for item in figures.items()), flush=True)


start = time.perf_counter()
if work == "roundTrip":
    for _ in range(count // 2):
        trip(ports[0])
    times = sorted(trip(ports[0]) for _ in range(count))
    report(median=times[count // 2])
elif work == "receive":
    ports[0].write(b"!")
    for _ in range(count // 65536):
        ports[0].read(65536)
    report(rate=count / (time.perf_counter() - start) / 1e6)
elif work == "steady":

    def receive_lines(missing):
        while missing > 0:  # `readline` takes one byte at a time, and would cost far more.
            missing -= ports[0].read(ports[0].in_waiting or 16).count(b"\n")

    ports[0].write(b"!")
    receive_lines(3 * count)
    cpu, start = time.process_time(), time.perf_counter()
    receive_lines(count)
    report(load=100 * (time.process_time() - cpu) / (time.perf_counter() - start))
elif work == "manyPorts":
    from concurrent.futures import ThreadPoolExecutor

    def chatter(port):
        trips = 0
        while time.perf_counter() - start < count / 1e3:
            trip(port)
            trips += 1
        return trips

    with ThreadPoolExecutor(len(ports)) as pool:
        report(rate=sum(pool.map(chatter, ports)) / (time.perf_counter() - start))
else:
    trip(ports[0])
    report()
    sys.stdin.read()
