"""Low rank, planar graphs, mod 2 and interchangeable lines; and what looking for them costs where there is none."""

from contextlib import suppress
from functools import partial
from typing import Any

import networkx
import numpy as np
from scipy.sparse import eye_array, random_array

import bandperm as bp
from benchmarks.measuring import Report, duration, seconds

_SECONDS = 10  # what a goal of "seconds" stands for


def _shuffled(matrix: Any) -> Any:
    chance = np.random.default_rng(0)
    return matrix[chance.permutation(matrix.shape[0])][:, chance.permutation(matrix.shape[1])]


def _board(side: int) -> Any:
    graph = networkx.grid_2d_graph(side, side)
    return networkx.bipartite.biadjacency_matrix(graph, [x for x in graph if sum(x) % 2])


def _dancing_school(rows: int) -> Any:
    return np.tri(rows, 2 * rows - 2, rows - 2, int) - np.tri(rows, 2 * rows - 2, -1, int)


def algebra(report: Report) -> None:
    chance, weighted = np.random.default_rng(0), _board(100).astype(float)
    weighted.data = chance.random(weighted.nnz)

    def of_rank(rank: int, n: int) -> Any:
        return chance.integers(-99, 100, (n, rank)) @ chance.integers(-99, 100, (rank, n))

    report.table("Shuffled, one core", "Time", "Goal")
    for name, function, matrix, limit in (
        ("entries 1..n², n = 200", bp.permanent, np.arange(1, 200**2 + 1).reshape(200, 200), _SECONDS),
        ("rank 3, n = 60", bp.permanent, of_rank(3, 60), _SECONDS),
        ("rank 5, n = 40", bp.permanent, of_rank(5, 40), None),
        ("dominoes on 36 × 36", bp.permanent, _board(36).toarray(), _SECONDS),
        ("the same, exact marginals", bp.marginals, _board(36).toarray(), None),
        ("dominoes on 100 × 100", bp.permanent, _board(100), None),
        ("the same with float weights, ln per", bp.log_permanent, weighted, None),
        ("0 and 1, n = 1,000, mod 2", partial(bp.permanent, mod=2), chance.integers(0, 2, (1000, 1000)), 1),
        ("dancing school, 40 × 78", bp.permanent, _dancing_school(40), _SECONDS),
        ("dancing school, 50 × 98", bp.permanent, _dancing_school(50), _SECONDS),
    ):
        elapsed = seconds(partial(function, _shuffled(matrix), workers=1))
        report.row(name, duration(elapsed), report.goal(f"≤ {limit} s", elapsed <= limit) if limit else "")


def _refusal(matrix: Any) -> None:
    with suppress(bp.LimitError):
        bp.permanent(matrix, workers=1)
        raise SystemExit("a hopeless matrix was not refused")


def hopeless(report: Report) -> None:
    chance = np.random.default_rng(0)
    report.table("Refused", "Time", "Goal")
    for name, matrix in (
        *((f"normal entries, n = {n:,}", chance.normal(size=(n, n))) for n in (60, 140, 2000)),
        ("nearly of rank 2, n = 2,000", chance.random((2000, 2)) @ chance.random((2, 2000))),
        *((f"0 and 1, n = {n:,}", chance.integers(0, 2, (n, n))) for n in (60, 400, 2000)),
        *(
            (
                f"{count + 1} entries a row, n = {n:,}",
                random_array((n, n), density=count / n, rng=chance) + eye_array(n),
            )
            for count, n in ((2.5, 1000), (4, 1000), (2.5, 5000))
        ),
    ):
        elapsed = seconds(partial(_refusal, matrix), 1)
        report.row(name, duration(elapsed), report.goal("≤ 1 s", elapsed <= 1))
