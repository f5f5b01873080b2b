"""Explicit matrices: dense ones beside the peers, and structured ones."""

from functools import partial
from typing import Any

import numpy as np

import bandperm as bp
from benchmarks.measuring import Report, agree, duration, figure, one_core, seconds, timed
from benchmarks.peers import flint_permanent, float_peers


def random_matrices(kind: str, *shape: int) -> Any:
    chance = np.random.default_rng(shape[-1])
    if kind == "integers":
        return chance.integers(-9, 10, shape)
    return chance.normal(size=shape) + (1j * chance.normal(size=shape) if kind == "complex" else 0)


def _peers(kind: str) -> dict[str, Any]:
    peers = {"FLINT": flint_permanent} if kind == "integers" else float_peers(kind == "complex")
    for peer in peers.values():
        peer(random_matrices(kind, 5, 5))  # one of them compiles
    return peers


def dense(report: Report) -> None:
    report.table("One core", "bandperm", "Peers", "Speed over the fastest", "Goal")
    for kind, n, goal in (("real", 25, 5), ("complex", 25, 4), ("integers", 24, 8)):
        matrix, peers = random_matrices(kind, n, n), _peers(kind)
        with one_core():
            own, value = timed(partial(bp.permanent, matrix, workers=1))
            others = {name: timed(partial(peer, matrix)) for name, peer in peers.items()}
        for _, other in others.values():
            agree(value, other)
        listed = ", ".join(f"{name} {duration(elapsed)}" for name, (elapsed, _) in others.items())
        ratio = report.at_least(min(x for x, _ in others.values()) / own, goal) if others else ("", "")
        report.row(f"{kind}, n = {n}", duration(own), listed or "none installed", *ratio)


def small(report: Report) -> None:
    report.table(
        "One core, for each matrix", "`permanent`", "`permanents`", "Fastest peer", "Speed of each over it"
    )
    for kind, sizes in (
        ("real", (4, 6, 8, 10, 12, 16, 20)),
        ("complex", (4, 8, 12, 16, 20)),
        ("integers", (12, 16, 20)),
    ):
        peers = _peers(kind)
        for n in sizes:
            stack = random_matrices(kind, max(8, min(2000, 2 ** (22 - n) // 8)), n, n)
            listed = list(stack)
            with one_core():
                own, *others = (
                    seconds(lambda call=call, listed=listed: list(map(call, listed)), 0.5) / len(stack)
                    for call in (bp.permanent, *peers.values())
                )
                stacked = seconds(partial(bp.permanents, stack), 0.5) / len(stack)
            best, name = min(zip(others, peers), default=(0, ""))
            beside = (
                (f"{name} {duration(best)}", f"{figure(best / own)} ×, {figure(best / stacked)} ×")
                if name
                else ("", "")
            )
            report.row(f"{kind}, n = {n}", duration(own), duration(stacked), *beside)


def structured_cases() -> dict[str, tuple[Any, ...]]:
    chance = np.random.default_rng(0)

    def shuffled(matrix: Any) -> tuple[Any]:
        return (matrix[chance.permutation(len(matrix))][:, chance.permutation(len(matrix))],)

    def rank_one(n: int) -> Any:
        return np.outer(*chance.integers(1, 100, (2, n)))

    band, corners = bp.circulant([2, 3, 5]), {(0, 0): 7, (0, -1): 8, (-1, 0): 9}
    return {
        "(2, 3, 5), n = 300, shuffled": shuffled(band.matrix(300)),
        "circulant −3, 0, 1, 4 on zeros, n = 500, shuffled": shuffled(
            bp.circulant({-3: 2, 0: 1, 1: 3, 4: 5}, background=0).matrix(500)
        ),
        "(2, 3, 5), n = 120, scaled and shuffled": shuffled(band.matrix(120) * rank_one(120)),
        "rank one plus a diagonal, n = 200, shuffled": shuffled(
            rank_one(200) + np.diag(chance.integers(1, 10, 200))
        ),
        "(2, 3, 5) with three corner defects, n = 1,000": (band.with_defects(corners), 1000),
        "zeros on diagonals 0 and 37, n = 200": (bp.circulant({0: 0, 37: 0}), 200),
    }


def structure(report: Report) -> None:
    report.table("Exact, one core", "Time", "Goal")
    for name, arguments in structured_cases().items():
        elapsed = seconds(partial(bp.permanent, *arguments, workers=1))
        report.row(name, duration(elapsed), report.goal("< 60 s", elapsed < 60))
