"""Reading matrices from files."""

import io
import tracemalloc
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np

import bandperm as bp
from benchmarks.measuring import Report, duration, seconds

_STARTS = "", "[[1", "[1 ", "1;2\n3;", '"', "#", "a", "(1,2) ", "| 1x", "2×2 A{", "# name: A\n"
_PIECES = *' \t1.("#%a\n-', "1 ", "(*", " #", "1,", "1 + ", *";+/|", "(1,2)", "sage:\n", "# type: \n", "]\n"


def long_runs(count: int) -> Iterator[bytes]:
    """Files on which a careless regular expression takes quadratic time."""
    return ((start + piece * count + "x").encode() for start, piece in product(_STARTS, _PIECES))


def _read_all(contents: list[bytes]) -> None:
    for content in contents:
        with suppress(bp.BandpermError):
            bp.read_matrix(io.BytesIO(content))


def _list_cost(count: int, format: str) -> tuple[float, int]:
    """The seconds and the peak of bytes to read a weighted cycle of so many lines."""
    content = "".join(f"{k} {(k + 1) % count} {k % 97 + 2}\n" for k in range(count)).encode()

    def read() -> None:
        bp.read_matrix(io.BytesIO(content), format=format)

    time = seconds(read)
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return time, peak


def files(report: Report) -> None:
    report.table("One core", "Time", "Measure", "Figure", "Goal")
    short, long = (seconds(partial(_read_all, list(long_runs(count)))) for count in (3000, 30_000))
    name = f"{len(_STARTS) * len(_PIECES)} files that repeat one piece 30,000 times"
    report.row(name, duration(long), "over a tenth of the length", *report.at_most(long / short, 20))
    array = np.random.default_rng(5).integers(-(10**6), 10**6, (1000, 1000))
    for name, form, exact in (("integers", "%d", True), ("decimals, as floats", "%.6f", False)):
        np.savetxt(file := io.BytesIO(), array, form, ",")
        content = file.getvalue()
        ours = seconds(lambda: bp.read_matrix(io.BytesIO(content), exact=exact))  # noqa: B023
        peer = seconds(lambda: np.loadtxt(io.BytesIO(content), delimiter=",").tolist())  # noqa: B023
        report.row(f"a million {name}", duration(ours), "over `np.loadtxt`", *report.at_most(ours / peer, 20))
    for format in ("entries", "edges"):
        (short, small), (long, large) = (_list_cost(count, format) for count in (20_000, 200_000))
        name, time = f"a list of 200,000 {format}", duration(long)
        report.row(name, time, "time over a tenth of the length", *report.at_most(long / short, 20))
        report.row(name, time, "memory over a tenth of the length", *report.at_most(large / small, 20))
