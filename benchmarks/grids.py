"""Strips with many states: the recurrence with its proof, a claim decided, and terms past the order."""

from benchmarks.measuring import Report, duration, in_fresh_process

_SLANTED = [(-2, -1), (-1, -1), (0, 0), (1, 1), (2, 1)]
_CROSSED = [(-2, 2), (0, -1), (0, 0), (0, 1), (2, -2)]
_KNIGHTS = [(-2, 1), (-1, 2), (0, 0), (1, -2), (2, -1)]
# Of R. H. Hardin's strips in the OEIS: the entry, width, moves, live states before any splitting, and order.
STRIPS = (
    ("A264207, row 2", 3, [(-2, 0), (0, -1), (0, 0), (0, 1), (2, 0)], 400, 92),
    ("A264676, row 4", 5, [(-2, -2), (-2, -1), (-1, -1), (0, 1), (1, 0)], 899, 81),
    ("A264379, row 4", 5, [(-2, 2), (-1, 0), (0, -1), (0, 1), (2, -1)], 3544, 81),
    ("A264195, column 5", 6, [(-2, -1), (0, -2), (0, 0), (0, 2), (2, 1)], 11_664, 58),
    ("A264090, row 5", 6, [(-2, 2), (-1, 0), (0, 0), (1, 0), (2, -2)], 21_316, 96),
    ("A264090, column 6", 7, _CROSSED, 26_244, 25),
    ("A264071, row 5", 6, _SLANTED, 40_780, 14),
    ("A264128, column 6", 7, _KNIGHTS, 124_416, 95),
    ("A264090, column 7", 8, _CROSSED, 236_196, 25),
    ("A264075, and row 6 of A264071", 7, _SLANTED, 505_279, 10),
)
_MANY_STATES = 30_000
_WORK = """band = bp.grid({width}, {moves}).reindexed(shift=1)
found = bp.recurrence(band)
assert found.order == {order} and bp.prove(band, str(found))
assert len(list(bp.sequence(band, range(1, 211)))) == 210"""


def grids(report: Report) -> None:
    report.table("Strip, in a new process", "States", "Order", "Time", "Peak memory", "Goal")
    for name, width, moves, states, order in STRIPS:
        elapsed, peak = in_fresh_process(_WORK.format(width=width, moves=moves, order=order))
        if states <= _MANY_STATES:
            goal = report.goal("≤ 60 s", elapsed <= 60)
        else:
            goal = report.goal("≤ 600 s, 4 GiB", elapsed <= 600 and peak <= 4096)
        report.row(name, f"{states:,}", order, duration(elapsed), f"{peak:.0f} MiB", goal)
