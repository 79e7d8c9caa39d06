"""Two workers with a delay between them. Needs root.

Each rank has a network namespace whose only link is a TUN device, and a thread
passes the packets across, late. That works on kernels without netem too.
"""

import fcntl
import os
import select
import struct
import subprocess
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from common import Bench, Run, iterations, read_run, settings, show

TUNSETIFF, TUN_WITHOUT_HEADERS = 0x400454CA, 0x1001
ROUND_TRIP = 0.002


@contextmanager
def host(number: int) -> Iterator[tuple[list[str], int]]:
    """Yields the command prefix that enters a new namespace, and its TUN device."""
    with subprocess.Popen(["unshare", "--net", "sh", "-c", "echo; read -r _"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout
        holder.stdout.readline()
        device, name = os.open("/dev/net/tun", os.O_RDWR), f"drover{holder.pid}"
        try:
            fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH", name.encode(), TUN_WITHOUT_HEADERS))
            subprocess.run(["ip", "link", "set", name, "netns", str(holder.pid)], check=True)
            enter = ["nsenter", f"--target={holder.pid}", "--net"]
            commands = f"link set lo up\naddress add 192.0.2.{number}/24 dev {name}\nlink set {name} mtu 65000 up\n"
            subprocess.run([*enter, "ip", "-batch", "-"], input=commands, text=True, check=True)
            yield enter, device
        finally:
            os.close(device)


def relay(devices: list[int], delay: float, stop: threading.Event) -> None:
    packets: deque[tuple[float, int, bytes]] = deque()
    while not stop.is_set():
        wait = max(0.0, packets[0][0] - time.monotonic()) if packets else 0.1
        for device in select.select(devices, [], [], wait)[0]:
            packets.append((time.monotonic() + delay, devices[1 - devices.index(device)], os.read(device, 1 << 16)))
        while packets and packets[0][0] <= time.monotonic():
            os.write(*packets.popleft()[1:])


def across(bench: Bench, round_trip: float, exchange: str) -> Run:
    out = bench.scratch / "latency"
    solve = [str(bench.binary), "solve", "million", *settings(initial={"particles": 200_000}), *iterations(8)]
    solve += ["--threads=1", f"--exchange={exchange}", f"--out={out}", "--force", "--log-level=error"]
    with ExitStack() as stack:
        hosts = [stack.enter_context(host(number)) for number in (1, 2)]
        stop = threading.Event()
        wire = threading.Thread(target=relay, args=([device for _, device in hosts], round_trip / 2, stop))
        wire.start()
        stack.callback(wire.join)
        stack.callback(stop.set)
        ranks = []
        for rank, (enter, _) in enumerate(hosts):
            as_under_mpirun = {"OMPI_COMM_WORLD_RANK": str(rank), "OMPI_COMM_WORLD_SIZE": "2"}
            ranks.append(subprocess.Popen([*enter, *solve], env=os.environ | as_under_mpirun, stdout=subprocess.DEVNULL))
        if any([process.wait() for process in ranks]):
            raise SystemExit("the run across namespaces failed")
    return read_run(out, 0)


def latency(bench: Bench) -> None:
    if os.geteuid() != 0:
        print("latency: skipped, since network namespaces need root")
        return
    delayed: list[Run] = []

    def with_delay() -> float:
        delayed.append(across(bench, ROUND_TRIP, "auto"))
        return delayed[-1].iteration

    without, auto, step = bench.side_by_side(
        lambda: across(bench, 0, "auto").iteration, with_delay, lambda: across(bench, ROUND_TRIP, "step").iteration
    )
    detail = f"{auto:.3f} and {without:.3f} s; auto took {delayed[-1].exchange}; round trip {1e3 * delayed[-1].round_trip:.1f} ms"
    show("2 ms round trip against none, 200,000 particles", auto / without, detail, at_most=1.2)
    show("the same with --exchange step", step / without, f"{step:.3f} s")
