"""Samples, lists and ranks."""

from functools import partial
from itertools import islice
from typing import Any

import numpy as np

import bandperm as bp
from benchmarks.measuring import Report, agree, duration, timed

SECONDS = 10
MENAGE, TRIDIAGONAL = bp.circulant([0, 0]), bp.toeplitz([1, 2, 3], offset=-1, background=0)
DOMINOES = bp.grid(8, [(0, 1), (0, -1), (1, 0), (-1, 0)])


def sampling(report: Report) -> None:
    chance = np.random.default_rng(0)
    points = chance.random((2, 20, 2))
    peaked = np.exp(-((points[0][:, None] - points[1]) ** 2).sum(2) / 0.002)
    repeated = chance.random((3, 3)).repeat(60, 0).repeat(60, 1) ** 8
    report.table("Permutations, one core", "Time", "Goal")

    def row(name: str, call: Any, has_goal: bool = False) -> Any:
        elapsed, result = timed(call)
        report.row(name, duration(elapsed), report.at_most(elapsed, SECONDS, "s")[1] if has_goal else "")
        return result

    for index, (name, source, n, size) in enumerate(
        (
            ("the circulant with ten zeros, n = 500", bp.circulant([0] * 10), 500, 200),
            ("the circulant (2,3,5), n = 500", bp.circulant([2, 3, 5]), 500, 200),
            ("the ménage board, n = 10^5", MENAGE, 10**5, 10),
            ("a tridiagonal matrix, n = 10^5", TRIDIAGONAL, 10**5, 10),
            ("the 100 x 8 grid", DOMINOES, 100, 1000),
            ("a uniform random matrix, n = 100", chance.random((100, 100)), None, 1000),
            ("a peaked likelihood, n = 20", peaked, None, 1000),
            ("three kinds of row and column, n = 180", repeated, None, 1000),
        )
    ):
        draw = partial(bp.sample, source, n, size=size, seed=1, workers=1)
        row(f"{size} samples of {name}", draw, has_goal=index == 0)
    for name, band, n in (("the ménage board, n = 60", MENAGE, 60), ("the 100 x 8 grid", DOMINOES, 100)):
        place = bp.permanent(band, n) // 3
        found = row(f"`unrank` for {name}", partial(bp.unrank, place, band, n, workers=1), band is MENAGE)
        agree(row("`rank` of that", partial(bp.rank, found, band, n, workers=1)), place)
    row("the first of the ménage board, n = 10^5", lambda: next(bp.permutations(MENAGE, 10**5)))
    row("the first 10^5 of it, n = 20", lambda: sum(1 for _ in islice(bp.permutations(MENAGE, 20), 10**5)))
