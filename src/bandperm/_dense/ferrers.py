"""Staircases off a background, such as the blocks of zeros in a derangement of a multiset.

Take a staircase's rows from the shortest. Each rook on an earlier row takes one of the next row's columns, so a
row of length L and weight w gives r_j ← r_j + w · (L − j + 1) · r_(j−1). Separate staircases multiply as
polynomials, which FLINT does far faster than a trellis that counts its picks.
"""

from typing import Any

from bandperm._arithmetic.rings import Element, coefficients
from bandperm._arithmetic.rooks import permanent_from_skips
from bandperm._costs.explicit import STAIRCASE_STEPS
from bandperm._costs.kernels import NUMBER_BYTES
from bandperm._matchings.staircases import staircases_of
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task


def routes(task: Task, _: float) -> Routes:
    block = task.matrix
    if (block.is_bare and not task.rooks) or (staircases := staircases_of(block)) is None:
        return
    ring = task.working_ring

    def run(work: Work) -> Any:
        product, lengths = [ring.polynomial([ring.one])], block.degrees(0).tolist()
        for rows in staircases:
            rooks: list[Element] = [ring.one]
            for row, weight in zip(reversed(rows), reversed(block.differences[block.starts[rows]].elements)):
                work.check()
                added = [
                    count * (task.to_working(weight) * (lengths[row] - j)) for j, count in enumerate(rooks)
                ]
                rooks = [a + b for a, b in zip([*rooks, ring.zero], [ring.zero, *added])]
            product.append(ring.polynomial(rooks))
        total = coefficients(ring, ring.product(product), block.height + 1)
        if task.rooks:
            return total
        return permanent_from_skips(total[::-1], task.to_working(block.background), block.spare)

    bits = block.result_bits if task.modulus is None else task.modulus.bit_length()
    steps = sum(len(rows) ** 2 for rows in staircases)
    steps += STAIRCASE_STEPS * block.height * (1 + block.height * task.ring.variables)
    memory = 4 * (block.height + 1) * task.monomials(block.height) * (bits / 8 + NUMBER_BYTES)
    reason = f"nested rows, in {len(staircases)} separate {'part' if len(staircases) == 1 else 'parts'}"
    if not block.is_bare:
        reason += " off a constant background"
    yield Route(Cost(steps * task.step_seconds(block.height, bits), memory, reason), run)
