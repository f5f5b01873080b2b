"""A matrix as a product: entries in no perfect matching go, and the rest falls into blocks."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from flint import acb, arb

from bandperm._arithmetic.balls import Balls, precision
from bandperm._arithmetic.rings import Element
from bandperm._base.watching import watched
from bandperm._costs.kernels import CALL_SECONDS
from bandperm._costs.machine import multiplication_seconds
from bandperm._matchings.dulmage_mendelsohn import diagonal_blocks, finding, may_split
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.route import Cost, Reduction, Routes, Solver, in_turn
from bandperm._tasks.task import EXACT, Accuracy, Enclosure, Estimate, Task
from bandperm._trellis.survey import most_terms


@dataclass
class Product:
    factors: list[Element] = field(default_factory=list)
    blocks: list[Matrix] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)


def routes(task: Task, _: float) -> Routes:
    product = _as_product(task.matrix)
    if product.blocks == [task.matrix]:
        return
    accuracy = accuracy_of_factors(task, len(product.blocks))

    def run(solver: Solver) -> Any:
        return product_of(task, [*product.factors, *in_turn(solver)])

    reason = "; ".join(product.findings + ["{}"] * bool(product.blocks)) or "one row, so a sum"
    subtasks = (Task(block, accuracy=accuracy) for block in product.blocks)
    yield Reduction(Cost(*_multiplying_cost(product, task), reason), run, subtasks)


def accuracy_of_factors(task: Task, count: int) -> Accuracy:
    if isinstance(task.accuracy, Enclosure | Estimate):
        return replace(task.accuracy, bits=task.accuracy.bits + (count - 1).bit_length())
    return task.accuracy


def product_of(task: Task, results: list[Any]) -> Any:
    if task.modulus is not None:
        return task.working_ring.product(task.working_ring(int(x)) for x in results)
    if task.bits is None or not any(isinstance(x, arb | acb) for x in results):
        return task.ring.product(results)
    balls = Balls(task.ring.is_complex)
    with precision(task.bits + 64):
        return balls.product(x if isinstance(x, arb | acb) else balls(x) for x in results)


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
    if not may_split(block):
        return _with_staircases([block])
    bare = block.on(block.ring.zero)
    whole = _with_staircases([bare])
    if not whole.blocks:
        return whole
    blocks = diagonal_blocks(bare)
    if blocks is None:
        return Product([block.ring.zero], [], ["no perfect matching, so the permanent is 0"])
    parts = [part.matrix for part in blocks]
    product = _with_staircases(parts)
    dropped = bare.entry_count - sum(part.entry_count for part in parts)
    if len(parts) > 1:
        product.findings.insert(0, finding(blocks))
    if dropped:
        product.findings.insert(0, f"{dropped} entr{'y' if dropped == 1 else 'ies'} in no perfect matching")
    return product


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
