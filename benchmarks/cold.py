"""What a new user gets: whole processes that start with nothing compiled."""

import os
import subprocess
import sys
import time
from functools import partial
from tempfile import TemporaryDirectory

from flint import fmpz

from benchmarks.measuring import Report, duration, figure, one_core, seconds

_IMPORTS = "import time, numpy as np, bandperm as bp\nchance = np.random.default_rng(0)\n"
_SMALL = {
    "real 5 × 5": "chance.normal(size=(5, 5))",
    "complex 12 × 12": "chance.normal(size=(12, 12)) + 1j * chance.normal(size=(12, 12))",
    "integer 12 × 12": "chance.integers(-9, 10, (12, 12))",
    "real 20 × 20": "chance.normal(size=(20, 20))",
}
_MAIN_JOB = "bp.permanent(bp.circulant([2, 3, 5]), 10**5)"
_LOOP_CALLS = 20_000


def _calls(call: str, count: int, cache: str, setup: str = "") -> tuple[float, list[float]]:
    """The seconds of a fresh process, and those of each call in it."""
    script = (
        f"{_IMPORTS}{setup}\ntimes = []\nfor _ in range({count}):\n    started = time.perf_counter()\n"
        f"    {call}\n    times.append(time.perf_counter() - started)\nprint(*times)"
    )
    started = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | {"NUMBA_CACHE_DIR": cache}
    )
    return time.perf_counter() - started, list(map(float, printed.split()))


def _from_nothing(call: str, count: int = 1, setup: str = "") -> tuple[float, list[float]]:
    with TemporaryDirectory() as cache:
        return _calls(call, count, cache, setup)


def cold(report: Report) -> None:
    report.table("One core, from nothing compiled", "Time", "Measure", "Figure", "Goal")
    with one_core():
        _small_jobs(report)
        _main_job(report)


def _small_jobs(report: Report) -> None:
    imports = min(_from_nothing("pass")[0] for _ in range(3))
    for name, matrix in _SMALL.items():
        whole = min(_from_nothing(f"bp.permanent({matrix})")[0] for _ in range(3))
        report.row(
            f"a process for one {name}",
            duration(whole),
            "over the imports",
            *report.at_most(whole / imports, 6),
        )
    _, times = _from_nothing("bp.permanent(matrix)", _LOOP_CALLS, f"matrix = {_SMALL['real 5 × 5']}")
    plain = times.index(max(times))  # that call has compiled
    report.row(
        f"a loop of {_LOOP_CALLS:,} real 5 × 5",
        duration(sum(times)),
        "calls before it compiles; a call before and after",
        f"{plain:,}; {duration(min(times[: plain + 1]))}, {duration(min(times[plain:]))}",
        "",
    )


def _main_job(report: Report) -> None:
    floor = seconds(partial(fmpz.fac_ui, 10**5))
    with TemporaryDirectory() as cache:
        _, (first,) = _calls(_MAIN_JOB, 1, cache)
        runs = [_calls(_MAIN_JOB, 4, cache)[1] for _ in range(3)]
    loading, later = min(times[0] for times in runs), min(min(times[1:]) for times in runs)
    over = "over `fac_ui`"
    report.row("(2, 3, 5), n = 10^5, the first run", duration(first), over, f"{figure(first / floor)} ×", "")
    report.row(
        "a later process, its first call", duration(loading), over, *report.at_most(loading / floor, 300)
    )
    report.row("its further calls", duration(later), over, *report.at_most(later / floor, 80))
