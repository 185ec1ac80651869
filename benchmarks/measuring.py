"""Clocks, peak memory, and the description of the machine."""

import os
import pickle
import platform
import resource
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

CHILD = "--child"


def timed(function, budget=1.0):
    """Return the best time of the calls that fit in ``budget`` seconds, and the result."""
    best, deadline = float("inf"), time.perf_counter() + budget
    while True:
        start = time.perf_counter()
        result = function()
        best = min(best, time.perf_counter() - start)
        if time.perf_counter() > deadline:
            return best, result


def in_turn(functions, rounds, budget):
    """Return `timed` for each function. They take turns, so a busy spell meets all of them."""
    runs = [[timed(function, budget) for function in functions] for _ in range(rounds)]
    return [min(each, key=lambda run: run[0]) for each in zip(*runs, strict=True)]


def isolated(function, *arguments):
    """Run a function in a new process; return its result and the peak memory in GB.

    This is the script run again, since the library would use one core in a pool's worker.
    """
    call = pickle.dumps((function, arguments))
    command = [sys.executable, sys.argv[0], CHILD]
    return pickle.loads(
        subprocess.run(command, input=call, stdout=subprocess.PIPE, check=True).stdout
    )


def serve():
    """Be the new process of `isolated`."""
    function, arguments = pickle.load(sys.stdin.buffer)
    pickle.dump((function(*arguments), peak_memory()), sys.stdout.buffer)


def peak_memory():
    """Return the most that this process has held, in GB."""
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, ru_maxrss starts from the parent's peak.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9  # In bytes on macOS.


def seconds(value):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if value >= size or unit == "µs":
            return f"{float(f'{value / size:.3g}'):g} {unit}"


def machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor() or platform.machine()
    vectors = " with AVX-512" if any("avx512f" in line for line in lines) else ""
    packages = ("numpy", "scipy", "numba", "python-flint", "quspin")
    return (
        f"{os.cpu_count()} cores of {processor}{vectors}, {platform.system()}, Python "
        f"{platform.python_version()}, " + ", ".join(f"{name} {version(name)}" for name in packages)
    )


def compare(ours, theirs):
    ratio = theirs / ours
    shown = f"{ratio:.2g}" if ratio < 10 else f"{float(f'{ratio:.3g}'):,.0f}"
    return f"**{shown}x** ({seconds(ours)} / {seconds(theirs)})"


def growth(long, short):
    return f"**{long / short:.1f}** ({seconds(long)} / {seconds(short)})"


def agree(ours, theirs, tolerance=1e-7):
    if not abs(ours - theirs) < tolerance:
        raise SystemExit(f"the results differ: {ours} and {theirs}")
