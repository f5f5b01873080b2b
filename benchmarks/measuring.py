"""Clocks, peak memory, and the tables."""

import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from bandperm._runtime.compiled import FAMILIES
from bandperm._runtime.work import core_count


def timed(call: Callable[[], Any], patience: float = 3.0) -> tuple[float, Any]:
    """The best of seven runs, or more of short ones, as far as they fit in `patience` seconds; and the result."""
    times: list[float] = []
    while (len(times) < 7 or sum(times) < 0.02) and sum(times) < patience:
        started = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - started)
    return min(times), result


def seconds(call: Callable[[], Any], patience: float = 3.0) -> float:
    return timed(call, patience)[0]


def in_fresh_process(code: str) -> tuple[float, float]:
    """The seconds of this code, with `bp` imported, and the process's peak MiB."""
    script = (
        f"import re, time, bandperm as bp\nstarted = time.perf_counter()\n{code}\n"
        "print(time.perf_counter() - started, re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
    )
    elapsed, peak = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    return float(elapsed), int(peak) / 1024


@contextmanager
def one_core() -> Iterator[None]:
    """Not every peer has a setting for its threads."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(before)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def warm_up() -> None:
    """Compile and load the kernels, which is no part of any figure that does not say so."""
    for family in FAMILIES:
        family.load()


def machine() -> str:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    libraries = ", ".join(f"{name} {version(name)}" for name in ("python-flint", "numba", "numpy"))
    name = processor[1] if processor else platform.machine()
    return f"{name}, {core_count()} cores; Python {platform.python_version()}, {libraries}"


def figure(value: float) -> str:
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 1000 else f"{rounded:g}"


def duration(value: float) -> str:
    scale, unit = (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "µs")
    return f"{figure(value * scale)} {unit}"


class Report:
    def __init__(self) -> None:
        self.goals = self.missed = 0

    def table(self, *headings: str) -> None:
        self.row(*headings)
        print("|---" * len(headings) + "|")

    def row(self, *cells: Any) -> None:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)

    def goal(self, text: str, is_met: bool) -> str:
        self.goals, self.missed = self.goals + 1, self.missed + (not is_met)
        return text if is_met else f"{text}: **missed**"

    def at_most(self, value: float, limit: float, unit: str = "×") -> tuple[str, str]:
        return f"{figure(value)} {unit}", self.goal(f"≤ {limit:,g} {unit}", value <= limit)

    def at_least(self, value: float, limit: float, unit: str = "×") -> tuple[str, str]:
        return f"{figure(value)} {unit}", self.goal(f"≥ {limit:,g} {unit}", value >= limit)


def agree(first: Any, second: Any) -> None:
    """A time counts only if the answer is right."""
    is_inexact = isinstance(first, float | complex)
    if not (abs(first - second) <= 1e-6 * abs(first) if is_inexact else first == second):
        raise SystemExit("two programs disagree on a value")
