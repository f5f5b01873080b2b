"""Engines for any matrix: split it into blocks, and take the cheapest route for each."""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from flint import acb, arb

from bandperm._arithmetic.balls import Balls, precision
from bandperm._arithmetic.compiled import FAMILIES, charged_seconds
from bandperm._arithmetic.task import Cost, Grid, Pattern, Task, multiplication_seconds
from bandperm._arithmetic.watching import watched
from bandperm._arithmetic.work import Work
from bandperm._base.errors import Declined
from bandperm._general import dense, sparse
from bandperm._general.block import Route, block_of, cheapest
from bandperm._general.splitting import Product, as_product

_LOOKING_SECONDS_PER_ENTRY = 1.2e-5
_SCIPY_SECONDS = 0.3
_LARGEST_DENSE = 50
# A band with more entries than this is costed by a smaller one, not written out.
_MOST_WRITTEN = 25_000


def looking_seconds(task: Task) -> float:
    """Most bands have a faster engine, and writing one out takes time."""
    source = task.source
    if isinstance(source, Grid):
        return 1e-4
    if not source.defects and task.largest > _LARGEST_DENSE and source.span < 2 * len(source.diagonals):
        return math.inf  # few gaps: the transfer matrix already has the best order
    entries = min(task.largest * len(source.diagonals), _MOST_WRITTEN) + len(source.defects)
    may_import = task.ring.is_zero(source.background) and "scipy.sparse.csgraph" not in sys.modules
    return 1e-3 + entries * _LOOKING_SECONDS_PER_ENTRY * min(task.count, 2) + _SCIPY_SECONDS * may_import


def _model_size(pattern: Pattern) -> int | None:
    """A size that is quick to write out and looks like all larger ones; None if the band reaches too far."""
    size = _MOST_WRITTEN // 8 // max(1, len(pattern.diagonals))
    indices = [*pattern.diagonals, *(index for position, _ in pattern.defects for index in position)]
    return size if 2 * max(map(abs, indices), default=0) < size else None


class _Analysis:
    """One matrix as a product of blocks, with each method's routes for them."""

    def __init__(self, task: Task, n: int) -> None:
        ring, grid = task.ring, task.grid(n)
        if n == 0:
            self.product = Product([[ring.one] if task.rooks else ring.one], [], ["an empty matrix"])
        elif task.rooks:
            self.product = Product([], [block_of(ring, grid, task.check)])
        elif ring.is_zero(grid.background) and len(grid.entries) < n:
            self.product = Product([ring.zero], [], ["an empty row or column, so the permanent is 0"])
        else:
            self.product = as_product(block_of(ring, grid, task.check))
        blocks = self.product.blocks
        # What it takes to convert the entries and to come this far.
        self.seconds = 2e-4 + (6e-6 if ring.is_complex else 2e-6) * len(grid.entries)
        bits = task.bits and task.bits + (len(blocks) - 1).bit_length()
        self.task = replace(task, sizes=[n], bits=bits)
        self._dense = [list(dense.routes(block, self.task)) for block in watched(blocks, task.check)]
        self._sparse: list[list[Route]] = []
        self._asked = task

    def routes(self, methods: tuple[str, ...], task: Task) -> list[Route]:
        if "sparse" in methods and not self._sparse:
            for block, rivals in zip(watched(self.product.blocks, task.check), self._dense):
                other = self._asked.rival_seconds / min(self._asked.count, 10)
                prices = (route.cost.seconds + charged_seconds(route.cost.kernels) for route in rivals)
                rival_seconds = min([other, *prices])
                self._sparse.append(list(sparse.routes(block, self.task, rival_seconds)))
        listed = [{"dense": self._dense, "sparse": self._sparse}[method] for method in methods]
        choices = [[route for routes in of_block for route in routes] for of_block in zip(*listed)]
        if not all(choices):
            raise Declined("it gives rook numbers of numbers only")
        return [cheapest(routes, task) for routes in watched(choices, task.check)]


@dataclass(frozen=True)
class Engine:
    methods: tuple[str, ...]

    def estimate(self, task: Task) -> Cost:
        cost = self._cost(task, task.largest)
        if task.count == 1:
            return cost
        # The earlier sizes are taken to fall off as those of the last quarter do.
        back = max(1, min(task.count // 4, 2**40))
        earlier = self._cost(task, task.sizes[-1 - back])
        growth = math.log(max(1.001, cost.seconds / earlier.seconds)) if math.isfinite(earlier.seconds) else 1
        seconds = cost.seconds * min(task.count, 1 + back / growth) + task.count * 1e-3
        return replace(cost, seconds=seconds)

    def _cost(self, task: Task, n: int) -> Cost:
        source = task.source
        if isinstance(source, Pattern) and (entries := n * max(1, len(source.diagonals))) > _MOST_WRITTEN:
            model = _model_size(source)
            if self.methods != ("sparse",) or (model is None and entries > 10 * _MOST_WRITTEN):
                raise Declined("the band is too large to write out")
            if model is not None:
                return self._extrapolated(task, source, n, model)
        analysis = self._analysis(task, n)
        routes, product = analysis.routes(self.methods, task), analysis.product
        if len(self.methods) > 1 and len({route.method for route in routes}) < 2:
            raise Declined("one method suits every block")
        main = max((route.cost for route in routes), key=lambda cost: cost.seconds, default=None)
        seconds, memory = _multiplying_cost(product, analysis.task)
        seconds += analysis.seconds + sum(route.cost.seconds for route in routes)
        memory += max((route.cost.bytes for route in routes), default=0)
        reason = "; ".join(product.findings + ([main.reason] if main else [])) or "one row, so a sum"
        kernels = tuple(dict.fromkeys(family for route in routes for family in route.cost.kernels))
        return Cost(seconds, memory, reason, main is not None and main.parallel, kernels=kernels)

    def _extrapolated(self, task: Task, pattern: Pattern, n: int, model: int) -> Cost:
        """From a smaller size. The time of a step grows with the number and the length of its terms."""
        cost, ratio = self._cost(task, model), n / model
        has_terms = task.bits is None and (task.rooks or not task.ring.is_zero(pattern.background))
        has_length = task.bits is None and task.modulus is None
        growth = (
            ratio ** (has_terms + task.ring.variables)
            * (1 + (ratio - 1) * (0.5 if has_terms else 0.05)) ** has_length
        )
        entries = n * (len(pattern.diagonals) + 1)
        seconds = cost.seconds * ratio * growth + entries * _LOOKING_SECONDS_PER_ENTRY
        memory = cost.bytes * growth + 600 * entries
        return replace(cost, seconds=seconds, bytes=memory, reason=f"as at n = {model}: {cost.reason}")

    def _analysis(self, task: Task, n: int) -> _Analysis:
        key = f"blocks at {n}"
        if key not in task.memo:
            task.memo[key] = _Analysis(task, n)
        return task.memo[key]  # type: ignore[no-any-return]

    def run(self, task: Task, work: Work) -> Iterator[Any]:
        # The smaller sizes of a sequence wait for no kernels but those that the planner has loaded.
        planned = replace(task, barred=tuple(family for family in FAMILIES if not family.is_loaded))
        for index, n in enumerate(task.sizes):
            analysis = task.memo.get(f"blocks at {n}") or _Analysis(task, n)
            share = work.part((index / task.count) ** 4, ((index + 1) / task.count) ** 4)
            yield _result(analysis, analysis.routes(self.methods, planned), share)


def _multiplying_cost(product: Product, task: Task) -> tuple[float, float]:
    """The seconds and bytes to multiply the factors and the blocks' permanents."""
    ring, count = task.ring, len(product.factors) + len(product.blocks)
    if task.rooks or count < 2:
        return 2e-5, 0
    bits = sum(ring.log_size([factor]) for factor in product.factors) if task.modulus is None else 0
    if task.modulus is None and task.bits is None:
        bits += sum(block.result_bits for block in product.blocks)
    terms = 1.0
    if ring.variables:  # the numbers of terms multiply
        parts = ((x.real, x.imag) if ring.is_complex else (x,) for x in product.factors)
        logarithm = sum(math.log(max(1, *map(len, pair))) for pair in parts)
        logarithm += sum(math.log(sparse.most_terms(block)) for block in product.blocks)
        terms = min(math.exp(min(logarithm, 300)), task.monomials(task.largest))
    seconds = 2e-5 + 1e-6 * count + terms * 4 * multiplication_seconds(bits / 2)
    return seconds, terms * (bits + 3 * ring.variables)


def _result(analysis: _Analysis, routes: list[Route], work: Work) -> Any:
    task, results = analysis.task, list(analysis.product.factors)
    done, total = 0.0, sum(route.cost.seconds for route in routes)
    for route in routes:
        results.append(route.run_in_time(work.part(done / total, (done + route.cost.seconds) / total)))
        done += route.cost.seconds
    if task.rooks:
        return results[0]
    if task.modulus is not None:
        return task.working_ring.product(task.working_ring(int(x)) for x in results)
    if task.bits is None or not any(isinstance(x, arb | acb) for x in results):
        return task.ring.product(results)
    balls = Balls(task.ring.is_complex)
    with precision(task.bits + 64):
        return balls.product(x if isinstance(x, arb | acb) else balls(x) for x in results)


SPARSE, DENSE, MIXED = Engine(("sparse",)), Engine(("dense",)), Engine(("sparse", "dense"))
