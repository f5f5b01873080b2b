"""Minors mod an odd number p, with n·p below 2^50.

Products are below p in size. A slot or a result takes fewer than 4n + 32 of them, and fewer than 2^n, so
with p also below 2^47 plain sums stay below 2^53.
"""

from typing import Any

from bandperm._dense.glynn.minors.walk import ARGUMENTS, Arithmetic, added, column_sum, unit, walk
from bandperm._runtime.compiled import inlined, kernel
from bandperm._simd.lane_arithmetic import product_mod, reduced
from bandperm._simd.lanes import load, store


@inlined
def _times(x: Any, y: Any, mod: Any) -> Any:
    return product_mod(x, y, mod[0], mod[1])


@inlined
def _scaled(x: Any, factor: Any, mod: Any) -> Any:
    return product_mod(reduced(x, mod[0], mod[1]), factor, mod[0], mod[1])


@inlined
def _settle(results: Any, at: int, x: Any, mod: Any) -> None:
    store(results, at, reduced(load(results, at) + x, mod[0], mod[1]))


_sums = walk(Arithmetic(1, 1, 1, unit, column_sum, load, store, _times, _scaled, added, _settle))


@kernel(ARGUMENTS)
def modular_sums(arguments: Any) -> Any:
    return _sums(*arguments)[0]
