"""Wide bands, the published sequences, and a second core."""

import json
from functools import partial
from pathlib import Path

import bandperm as bp
from bandperm._runtime.work import core_count
from benchmarks.matrices import random_matrices
from benchmarks.measuring import Report, agree, duration, in_fresh_process, seconds, timed
from benchmarks.peers import plain_transfer

OEIS = Path(__file__).resolve().parents[2] / "shared" / "reference" / "oeis.json"


def terms(band: bp.Band, first: int, last: int) -> list[int]:
    return list(bp.sequence(band, range(first, last + 1), workers=1))


def wide(report: Report) -> None:
    report.table("One core", "Time", "Measure", "Figure", "Goal")
    for name, band, goal in (
        ("circulant, 8 zeros, n ≤ 60", bp.circulant([0] * 8), 50),
        ("Toeplitz, zeros on −6..6, n ≤ 60", bp.toeplitz([0] * 13, offset=-6), 10),
    ):
        own, values = timed(partial(terms, band, 1, 60))
        plain, expected = timed(partial(plain_transfer, band.span + 1, 60, band.shape == "circulant"))
        agree(values[band.span :], expected[band.span :])
        report.row(
            name,
            duration(own),
            f"speed over the plain one ({duration(plain)})",
            *report.at_least(plain / own, goal),
        )
    elapsed, peak = in_fresh_process("list(bp.sequence(bp.circulant([0] * 12), range(1, 101), workers=1))")
    report.row("circulant, 12 zeros, n ≤ 100", duration(elapsed), "time", *report.at_most(elapsed, 240, "s"))
    report.row("", "", "peak memory", *report.at_most(peak, 2048, "MiB"))


def oeis(report: Report) -> None:
    if not OEIS.exists():
        print("Skipped: ../shared/reference/oeis.json is absent.")
        return
    report.table("One core", "All together", "The slowest", "Its time", "Goal")
    data = json.loads(OEIS.read_text())
    for kind in ("sequences", "b_files"):
        times = []
        for case in data[kind]:
            diagonals = {int(offset): value for offset, value in case["diagonals"].items()}
            band = getattr(bp, case["shape"])(diagonals, background=case["background"])
            sizes = (
                list(map(int, case["terms"])) if "terms" in case else range(case["first"], case["last"] + 1)
            )
            times.append(
                (
                    seconds(lambda band=band, sizes=sizes: list(bp.sequence(band, sizes, workers=1)), 1e-9),
                    case["id"],
                )
            )
        slowest, entry = max(times)
        total = duration(sum(elapsed for elapsed, _ in times))
        report.row(f"{len(times)} {kind.replace('_', '-')}", total, entry, *report.at_most(slowest, 60, "s"))


def cores(report: Report) -> None:
    if core_count() < 2:
        print("Skipped: there is one core.")
        return
    report.table("Work", "One core", "Two", "Speed", "Goal")
    for name, arguments in (
        ("dense integers, n = 27", (random_matrices("integers", 27, 27),)),
        ("(2, 3, 5), n = 500,000", (bp.circulant([2, 3, 5]), 500_000)),
    ):
        (one, value), (two, other) = (timed(partial(bp.permanent, *arguments, workers=k), 15) for k in (1, 2))
        agree(value, other)
        report.row(name, duration(one), duration(two), *report.at_least(one / two, 1.5))
