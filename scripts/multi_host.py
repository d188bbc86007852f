"""Runs h2decomp over several hosts, which are network namespaces on this machine. It needs root.

    python scripts/multi_host.py [answers] [traffic] [delay] [loss]

Each host has its own name, address and temporary folder, and MPI may not use shared memory, so all
messages cross TCP. The part `delay` needs Debian's vde-switch and vde-wirefilter.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from h2decomp.common.heartbeat import TIMEOUT_VARIABLE
from h2decomp.common.processes import find_launcher

# The range that RFC 2544 keeps for benchmarks. It exists only inside the namespaces.
_SUBNET = "198.18.0"
# What mpiexec calls in place of ssh: it drops ssh's options, and enters the host.
_ENTER = """#!/bin/sh
while [ "${{1#-}}" != "$1" ]; do shift; done
number=${{1##*.}}; shift
export TMPDIR={folder}/tmp$number
exec ip netns exec {prefix}$number unshare --uts --ipc --mount sh -c \\
    "hostname host$number; mount -t tmpfs tmpfs /dev/shm; exec $*"
"""
_NO_SHARED_MEMORY = {
    "MPIR_CVAR_NOLOCAL": "1",
    "FI_PROVIDER": "tcp",
    "FI_TCP_IFACE": "eth0",
    "UCX_TLS": "tcp,self",
    "UCX_NET_DEVICES": "eth0",
}
SYNTHETIC = ("--set=scenarios.synthetic.count=200",)
BATTERY = (
    *("--set=scenarios.synthetic.count=8", "--set=scenarios.synthetic.hours=1460"),
    *("--set=battery.capex_per_mwh=120e3", "--set=battery.capex_per_mw=80e3"),
)
HEDGING = ("--method=ph", "--gap=0.01", "--set=scenarios.synthetic.count=6")
CASES = {"Benders": (SYNTHETIC, 2), "interior point": (BATTERY, 2), "hedging": (HEDGING, 3)}


def _ip(*arguments: object) -> str:
    command = ["ip", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@dataclass(frozen=True)
class Hosts:
    """Namespaces 1 to `count` are the hosts, and namespace 0 holds the bridge between them."""

    count: int
    folder: Path
    prefix: str

    def start(
        self, arguments: Sequence[object], count: int = 0, timeout_s: float = 120
    ) -> subprocess.Popen[str]:
        """Start `python ARGUMENTS` with one rank on each of the first hosts."""
        addresses = [f"{_SUBNET}.{number + 1}" for number in range(count or self.count)]
        launch = [find_launcher(), "-launcher", "ssh", "-launcher-exec", self.folder / "enter"]
        launch += ["-iface", "eth0", "-hosts", ",".join(addresses), "-n", str(len(addresses))]
        command = [self.folder / "enter", addresses[0], *launch, sys.executable, *arguments]
        return subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | _NO_SHARED_MEMORY | {TIMEOUT_VARIABLE: str(timeout_s)},
        )

    def solve(self, *arguments: object, count: int = 0) -> dict[str, Any]:
        job = self.start(["-m", "h2decomp", "solve", "--json", *arguments], count)
        output, errors = job.communicate(timeout=900)
        if job.returncode:
            raise RuntimeError(f"the job failed: {errors}")
        return dict(json.loads(output[output.index("{") :]))

    def traffic(self, number: int) -> tuple[int, int]:
        """The packets and the bytes that a host has sent."""
        [link] = json.loads(_ip("-n", self.name(number), "-s", "-j", "link", "show", "eth0"))
        return link["stats64"]["tx"]["packets"], link["stats64"]["tx"]["bytes"]

    def cut_off(self, number: int) -> None:
        """The host falls silent, as if its cable were pulled. No connection is closed."""
        _ip("-n", self.name(0), "link", "set", f"port{number}", "nomaster")

    def delay(self, number: int, milliseconds: float) -> None:
        """Delay a host's link in each direction. The kernel's own netem may be missing."""
        switch, near, far = self.name(0), f"near{number}", f"far{number}"
        _ip("-n", switch, "link", "add", side := f"side{number}", "up", "type", "bridge")
        for tap, bridge in ((near, side), (far, "bridge0")):
            _ip("-n", switch, "tuntap", "add", tap, "mode", "tap")
            _ip("-n", switch, "link", "set", tap, "master", bridge, "up")
        _ip("-n", switch, "link", "set", f"port{number}", "master", side)
        socket = self.folder / f"vde{number}"
        wire = f"wirefilter -v {socket}:tap://{far} -d {milliseconds}"
        for line in (
            f"vde_switch --daemon --hub --tap {near} --sock {socket}",
            f"setsid -f sh -c 'sleep infinity | {wire}'",
        ):
            _ip("netns", "exec", switch, "sh", "-c", f"{line} </dev/null >/dev/null 2>&1")
            time.sleep(1)

    def name(self, number: int) -> str:
        return f"{self.prefix}{number}"


@contextlib.contextmanager
def hosts(count: int) -> Iterator[Hosts]:
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        made = Hosts(count, Path(folder), f"h2decomp-{os.getpid()}-")
        (made.folder / "enter").write_text(_ENTER.format(folder=folder, prefix=made.prefix))
        (made.folder / "enter").chmod(0o755)
        for number in range(count + 1):
            _ip("netns", "add", made.name(number))
            stack.callback(_remove, made.name(number))
        switch = made.name(0)
        _ip("-n", switch, "link", "add", "bridge0", "up", "type", "bridge")
        for number in range(1, count + 1):
            host, port = made.name(number), f"port{number}"
            (made.folder / f"tmp{number}").mkdir()
            _ip("-n", switch, "link", "add", port, "type", "veth", "peer", "eth0", "netns", host)
            _ip("-n", switch, "link", "set", port, "master", "bridge0", "up")
            _ip("-n", host, "address", "add", f"{_SUBNET}.{number}/24", "dev", "eth0")
            for device in ("lo", "eth0"):
                _ip("-n", host, "link", "set", device, "up")
        yield made


def _remove(namespace: str) -> None:
    for process in _ip("netns", "pids", namespace).split():
        with contextlib.suppress(psutil.Error):
            psutil.Process(int(process)).kill()
    _ip("netns", "delete", namespace)


def lose_a_host(
    network: Hosts, arguments: Sequence[object], out: Path, timeout_s: float
) -> tuple[float, str]:
    """Cut off the last host once there is a checkpoint. Return how long the job then lasts."""
    job = network.start(["-m", "h2decomp", "solve", *arguments, "--out", out], 0, timeout_s)
    while not (out / "checkpoint.npz").exists():
        if job.poll() is not None:
            raise RuntimeError(f"the job ended before its first checkpoint: {job.communicate()[1]}")
        time.sleep(0.01)
    network.cut_off(network.count)
    started = time.perf_counter()
    _, errors = job.communicate(timeout=2 * timeout_s + 120)
    return time.perf_counter() - started, errors


def answers() -> None:
    with hosts(3) as network:
        for name, (arguments, count) in CASES.items():
            for found in (network.solve(*arguments, count=size) for size in (1, count)):
                bounds = f"{found['lower_bound']:,.2f} to {found['objective']:,.2f}"
                print(f"{name}, {found['ranks']} hosts: {found['status']}, {bounds}", flush=True)


def traffic() -> None:
    """A run to a loose gap stands for the start and the end, and is taken off."""
    with hosts(2) as network:
        for count in (200, 1000):
            sent = []
            for gap in (0.5, 1e-4):
                before = network.traffic(1) + network.traffic(2)
                found = network.solve(f"--set=scenarios.synthetic.count={count}", f"--gap={gap}")
                after = network.traffic(1) + network.traffic(2)
                packets, size = (sum(after[at::2]) - sum(before[at::2]) for at in (0, 1))
                sent.append((found["iterations"], packets, size))
            steps, packets, size = (late - early for early, late in zip(*sent, strict=True))
            print(
                f"{count:,} years: {sent[1][0]} iterations, {sent[1][1]:,} packets and "
                f"{sent[1][2]:,} bytes in all; an iteration takes {packets / steps:,.0f} packets "
                f"and {size / steps:,.0f} bytes",
                flush=True,
            )


def delay() -> None:
    with hosts(2) as network:
        cases = {name: arguments for name, (arguments, count) in CASES.items() if count == 2}
        quick = {name: network.solve(*arguments) for name, arguments in cases.items()}
        network.delay(2, 20)
        for name, arguments in cases.items():
            before, after = quick[name]["seconds"], network.solve(*arguments)["seconds"]
            print(
                f"{name}, {quick[name]['iterations']} iterations: solving takes {before:.1f} s, "
                f"and {after:.1f} s with 20 ms each way. That is {(after - before) / 0.02:,.0f} "
                "one-way trips in a row.",
                flush=True,
            )


def loss() -> None:
    arguments = (*SYNTHETIC, "--gap=1e-7")
    with hosts(3) as network:
        seconds, errors = lose_a_host(network, arguments, out := network.folder / "run", 10)
        print(f"With a timeout of 10 s, the job ended after {seconds:.1f} s:\n{errors.strip()}")
        found = network.solve(*arguments, "--out", out, "--resume", count=2)
        print(f"Resumed on {found['ranks']} hosts: {found['status']}. {found['notes'][-1]}")


def main() -> None:
    parts = {part.__name__: part for part in (answers, traffic, delay, loss)}
    if unknown := set(sys.argv[1:]) - set(parts):
        raise SystemExit(f"There is no part {min(unknown)!r}. Choose from {', '.join(parts)}.")
    if os.geteuid():
        raise SystemExit("Making network namespaces needs root.")
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
