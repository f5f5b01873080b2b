"""A matrix as a product: entries in no perfect matching go, and the rest falls into blocks."""

import math
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from typing import Any

from flint import acb, arb

from bandperm._arithmetic.balls import Balls, precision
from bandperm._arithmetic.rings import Element
from bandperm._base.watching import watched
from bandperm._costs.kernels import CALL_SECONDS
from bandperm._costs.machine import multiplication_seconds
from bandperm._explicit.frontier.routes import most_terms
from bandperm._explicit.hopcroft_karp import row_matching
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.route import Cost, Reduction, Routes, Solver, in_turn
from bandperm._tasks.task import EXACT, Enclosure, Estimate, Task

# Below this size there is nothing to gain that would pay for importing SciPy.
_SMALLEST = 5
_MOST_CELLS = 10**7


@dataclass
class Product:
    factors: list[Element] = field(default_factory=list)
    blocks: list[Matrix] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)


def routes(task: Task, _: float) -> Routes:
    ring, product = task.ring, _as_product(task.matrix)
    if product.blocks == [task.matrix]:
        return
    accuracy = task.accuracy
    if isinstance(accuracy, Enclosure | Estimate):
        accuracy = replace(accuracy, bits=accuracy.bits + (len(product.blocks) - 1).bit_length())

    def run(solver: Solver) -> Any:
        results = [*product.factors, *in_turn(solver)]
        if task.modulus is not None:
            return task.working_ring.product(task.working_ring(int(x)) for x in results)
        if task.bits is None or not any(isinstance(x, arb | acb) for x in results):
            return ring.product(results)
        balls = Balls(ring.is_complex)
        with precision(task.bits + 64):
            return balls.product(x if isinstance(x, arb | acb) else balls(x) for x in results)

    reason = "; ".join(product.findings + ["{}"] * bool(product.blocks)) or "one row, so a sum"
    subtasks = (Task(block, accuracy=accuracy) for block in product.blocks)
    yield Reduction(Cost(*_multiplying_cost(product, task), reason), run, subtasks)


def _multiplying_cost(product: Product, task: Task) -> tuple[float, float]:
    """The seconds and bytes to multiply the factors and the blocks' permanents."""
    ring, count = task.ring, len(product.factors) + len(product.blocks)
    if count < 2:
        return 0, 0
    bits = sum(ring.log_size([factor]) for factor in product.factors) if task.modulus is None else 0
    if task.accuracy == EXACT:
        bits += sum(block.result_bits for block in product.blocks)
    terms = 1.0
    if ring.variables:  # the numbers of terms multiply
        parts = ((x.real, x.imag) if ring.is_complex else (x,) for x in product.factors)
        logarithm = sum(math.log(max(1, *map(len, pair))) for pair in parts)
        logarithm += sum(math.log(most_terms(block)) for block in product.blocks)
        terms = min(math.exp(min(logarithm, 300)), task.monomials(task.largest))
    seconds = count * CALL_SECONDS + terms * 4 * multiplication_seconds(bits / 2)
    return seconds, terms * (bits + 3 * ring.variables)


def _as_product(block: Matrix) -> Product:
    if not _may_split(block):
        return _with_staircases([block])
    bare = block.on(block.ring.zero)
    whole = _with_staircases([bare])
    if not whole.blocks:
        return whole
    parts = _diagonal_blocks(bare)
    if parts is None:
        return Product([block.ring.zero], [], ["no perfect matching, so the permanent is 0"])
    product = _with_staircases(parts)
    dropped = bare.entry_count - sum(part.entry_count for part in parts)
    if len(parts) > 1:
        largest = max(parts, key=lambda part: part.height)
        product.findings.insert(0, f"{len(parts)} blocks, the largest {largest.height} x {largest.width}")
    if dropped:
        product.findings.insert(0, f"{dropped} entr{'y' if dropped == 1 else 'ies'} in no perfect matching")
    return product


def _may_split(block: Matrix) -> bool:
    """Splitting takes r rows and s columns that meet in zeros only, with r + s at least the width."""
    if block.height < _SMALLEST:
        return False
    if block.is_bare:
        in_row = block.width - min(map(len, block.rows))
        shortest = min(map(len, block.columns.values())) if len(block.columns) == block.width else 0
        in_column = block.height - shortest
    elif block.height * block.width > _MOST_CELLS:
        return False
    else:
        zero = -block.background
        in_row, in_column = (
            max((list(line.values()).count(zero) for line in lines), default=0)
            for lines in (block.rows, block.columns.values())
        )
    return in_row + in_column >= block.width and in_row > 0


def _with_staircases(blocks: list[Matrix]) -> Product:
    product, staircases = Product(), 0
    for block in watched(blocks):
        factors = _staircase(block) if block.is_bare else None
        if factors is None:
            product.blocks.append(block.on_best_background())
        else:
            product.factors += factors
            staircases += block.height > 1
    if staircases:
        product.findings.append("nested rows, whose permanent is a product")
    return product


def _staircase(block: Matrix) -> list[Element] | None:
    """The factors of the permanent, if each row's columns include the last one's and all terms are equal.

    Taken from the shortest, row i has i of its columns gone. The terms are equal if the rows are in
    proportion, and, where columns are left over, also constant.
    """
    ring, rows = block.ring, sorted(block.rows, key=len)
    if len(rows) == 1:
        return [sum(rows[0].values(), ring.zero)]
    if any(len(row) <= index for index, row in enumerate(rows)):
        return [ring.zero] if all(short.keys() <= long.keys() for short, long in pairwise(rows)) else None
    factors, free, taken = [], set[int](), set[int]()
    for index, (short, long) in enumerate(pairwise(watched([*rows, rows[-1]]))):
        if not short.keys() <= long.keys():
            return None
        first = next(iter(short))
        if any(x * long[first] != long[j] * short[first] for j, x in short.items()):
            return None
        free |= short.keys() - taken
        taken.add(column := free.pop())
        factors.append(short[column] * (len(short) - index))
    if free and any(x != rows[-1][column] for x in rows[-1].values()):
        return None
    return factors


def _diagonal_blocks(block: Matrix) -> list[Matrix] | None:
    """The Dulmage–Mendelsohn blocks of a matrix on background 0; None if no matching covers its rows.

    Fix a matching, and let each row point from its own column to its other columns. An entry lies in some
    matching just if its arrow lies on a cycle. Unused columns count as matched to one row of ones.
    """
    import numpy as np
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    place = {column: index for index, column in enumerate(block.columns)}
    width = len(place)
    matching = row_matching(block.rows) if width >= block.height else None
    if matching is None:
        return None
    matched = np.array([place[column] for column in matching])
    rows = np.repeat(np.arange(block.height), list(map(len, block.rows)))
    columns = np.array([place[column] for column in chain.from_iterable(block.rows)])

    def components(sources: Any, targets: Any, connection: str) -> Any:
        arrows = np.ones(len(sources)), (sources.astype(np.int32), targets.astype(np.int32))
        return connected_components(csr_array(arrows, (width + 1, width + 1)), connection=connection)[1]

    unused, everything = np.setdiff1d(np.arange(width), matched), np.arange(width)
    sources = np.concatenate([matched[rows], unused, np.full(width, width)])
    targets = np.concatenate([columns, np.full(len(unused), width), everything])
    strong = components(sources, targets, "strong")
    kept = strong[matched[rows]] == strong[columns]
    # The row of ones has joined parts that share no entry.
    label_of = components(matched[rows][kept], columns[kept], "weak").tolist()
    parts: dict[int, tuple[list[dict[int, Element]], dict[int, int]]] = {}
    for row, own in zip(watched(block.rows), matched.tolist()):
        part, renumbered = parts.setdefault(label_of[own], ([], {}))
        inside = ((j, x) for j, x in row.items() if label_of[place[j]] == label_of[own])
        part.append({renumbered.setdefault(j, len(renumbered)): x for j, x in inside})
    if len(parts) == 1 and width == block.width:
        return [block]
    return [block.with_rows(part, len(renumbered)) for part, renumbered in parts.values()]
