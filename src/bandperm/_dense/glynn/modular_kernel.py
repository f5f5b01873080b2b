"""Glynn's terms summed mod primes; `tables.py` has the arguments."""

from typing import Any

import numpy as np

from bandperm._dense.glynn.tables import TERMS, broadcast, fill_outer, tables
from bandperm._runtime.compiled import WIDTH, inlined, kernel
from bandperm._simd.lane_arithmetic import aligned, product_mod, reduced
from bandperm._simd.lanes import load, spread, store


@inlined
def _four(array: Any, at: int) -> Any:
    return load(array, at), load(array, at + WIDTH), load(array, at + 2 * WIDTH), load(array, at + 3 * WIDTH)


@inlined
def _four_sums(outer: Any, start: int, inner: Any, first: int, column: int) -> Any:
    base = broadcast(outer, start + column)
    a, b, c, d = _four(inner, first + column * 4 * WIDTH)
    return base + a, base + b, base + c, base + d


@inlined
def _four_products(x: Any, y: Any, prime: Any, inverse: Any) -> Any:
    a, b = product_mod(x[0], y[0], prime, inverse), product_mod(x[1], y[1], prime, inverse)
    return a, b, product_mod(x[2], y[2], prime, inverse), product_mod(x[3], y[3], prime, inverse)


@kernel(f"{TERMS}, f8[::1], i8[::1]")
def modular_sums(
    matrix: Any, counts: Any, signed: Any, cuts: Any, n: int, first: int, last: int, moduli: Any, ends: Any
) -> Any:
    """The sums mod odd numbers below 2^49. Several share the work if no entry or weight needs reducing.

    `ends` cut the n columns into runs, each with a product of column sums that is at most 2^50 and so
    exact. An empty run squares the product so far, which raises equal columns to their power.
    """
    modulus, lanes = moduli[0] if len(moduli) == 1 else 0.0, 4 * WIDTH
    inner, weights, outer, outer_weights = tables(matrix, counts, signed, modulus, cuts, n, lanes)
    runs, inverses = aligned(len(ends) * lanes), 1 / moduli
    partials, results = aligned(len(moduli) * WIDTH), aligned(len(moduli) * WIDTH)
    # The weights go in first, which is free, unless they would be squared.
    starts, squares = weights, False
    for run in range(1, len(ends)):
        if ends[run] == ends[run - 1] and not squares:
            starts, squares = np.ones(len(weights)), True
    for index in range(first, last):
        fill_outer(matrix, counts, signed, modulus, cuts, index, outer, outer_weights)
        for line in range(len(outer_weights)):
            start = line * matrix.shape[1]
            for lane in range(0, len(weights), lanes):
                column = 0
                for run, end in enumerate(ends):
                    if column < end:
                        a, b, c, d = _four_sums(outer, start, inner, lane * n, column)
                        for further in range(column + 1, end):
                            e, f, g, h = _four_sums(outer, start, inner, lane * n, further)
                            a, b, c, d = a * e, b * f, c * g, d * h
                        store(runs, run * lanes, a)
                        store(runs, run * lanes + WIDTH, b)
                        store(runs, run * lanes + 2 * WIDTH, c)
                        store(runs, run * lanes + 3 * WIDTH, d)
                    column = end
                for k in range(len(moduli)):
                    prime, inverse = broadcast(moduli, k), broadcast(inverses, k)
                    x, column = _four(starts, lane), 0
                    for run, end in enumerate(ends):
                        x = _four_products(x, _four(runs, run * lanes) if column < end else x, prime, inverse)
                        column = end
                    if squares:
                        x = _four_products(x, _four(weights, lane), prime, inverse)
                    partial = load(partials, k * WIDTH) + ((x[0] + x[1]) + (x[2] + x[3]))
                    store(partials, k * WIDTH, reduced(partial, prime, inverse))
            for k in range(len(moduli)):
                prime, inverse = broadcast(moduli, k), broadcast(inverses, k)
                term = product_mod(broadcast(outer_weights, line), load(partials, k * WIDTH), prime, inverse)
                store(results, k * WIDTH, reduced(load(results, k * WIDTH) + term, prime, inverse))
                store(partials, k * WIDTH, spread(0.0))
    return results.reshape(-1, WIDTH)
