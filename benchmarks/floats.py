"""A search for float matrices whose error passes its estimate. Structure makes roundings line up."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.linalg import block_diag, circulant

import bandperm as bp
from benchmarks.measuring import Report

_NOISES = (0, 0, 1e-17, 1e-15, 1e-12, 1e-8, 1e-4, 1e-2, 0.1)


def _values(chance: Any, kind: int, shape: tuple[int, ...]) -> Any:
    normal = chance.normal(size=shape)
    return [
        normal,
        chance.random(shape),
        chance.choice(chance.normal(size=chance.integers(1, 4)), shape),
        chance.integers(-9, 10, shape) * 0.1,
        0.95 + normal * 10.0 ** -chance.integers(3, 16),
        normal * np.exp(chance.normal(size=shape) * chance.uniform(1, 4)),
    ][kind]


def _shaped(chance: Any, n: int) -> Any:
    kind, is_complex, few = chance.integers(6), chance.random() < 0.3, chance.integers(2, 5)

    def values(*shape: int) -> Any:
        return _values(chance, kind, shape) + (1j * _values(chance, kind, shape) if is_complex else 0)

    return [
        values(n, n),
        block_diag(values(few, few), np.diag(values(n - few))),
        block_diag(values(n // few, n // few), values(n - n // few, n - n // few)),
        block_diag(*[values(few, few)] * (n // few), np.eye(n % few)),
        circulant(values(n)),
        values(n, few - 1) @ values(few - 1, n),
        np.triu(np.tril(values(n, n), few), -1),
        values(n, few)[:, chance.integers(0, few, n)],
    ][chance.integers(8)]


def hard_matrices(seed: int, sizes: range) -> Iterator[Any]:
    """Of many structures, with some noise, and with one entry tuned so that up to six digits cancel."""
    chance = np.random.default_rng(seed)
    while True:
        n = int(chance.choice(sizes))
        matrix = _shaped(chance, n)
        matrix = matrix + chance.choice(_NOISES) * chance.normal(size=(n, n))
        with suppress(bp.LimitError):
            if minor := bp.permanent(matrix[1:, 1:]):
                matrix[0, 0] -= bp.permanent(matrix) / minor * (1 - 10 ** -chance.uniform(0, 6))
                yield chance.permutation(matrix.T) if chance.random() < 0.5 else matrix


def relative_error(matrix: Any) -> float:
    """The worst of the ways to a float, against a certified ball."""
    true = complex(bp.approximate(matrix, digits=14))
    found = bp.permanent(matrix), bp.permanent(matrix, method="dense"), bp.permanents([matrix])[0]
    return max(abs(value - true) for value in found) / abs(true) if true else float(any(found))


def floats(report: Report) -> None:
    report.table("Structured matrices that nearly cancel", "Count", "Worst relative error", "Goal")
    for sizes, count in ((range(5, 9), 1000), (range(9, 19), 1500), (range(19, 24), 100)):
        worst = max(map(relative_error, itertools.islice(hard_matrices(0, sizes), count)))
        report.row(
            f"n = {sizes[0]} to {sizes[-1]}", count, f"{worst:.1e}", report.goal("≤ 1e-10", worst <= 1e-10)
        )
