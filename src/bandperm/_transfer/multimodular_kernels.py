"""Path sums of the transfer matrix mod primes, with a prime and a value of t in each lane.

A graph is (targets, ends, sources, labels, older): the edges into targets[k] end at ends[k], and each has a
source and the line of `factors` that is its weight. The first older[0] targets read the vector of the period
before, and the others read earlier targets. States and labels are stored times WIDTH. Residues are kept
within prime/2 + 2 of 0; `multimodular.py` chooses primes for which a state's sum stays below 2^53.
"""

from typing import Any

import numpy as np

from bandperm._runtime.compiled import WIDTH, inlined, kernel, subroutine
from bandperm._simd.lane_arithmetic import aligned, product_mod, reduced
from bandperm._simd.lanes import fma, load, magnitude, negated, spread, store, total

# So many residues below 2^47 may be added before reducing.
_UNREDUCED = 32
# The types of graph, factors, primes, is_small and vectors.
_WALK = "UniTuple(u4[::1], 5), f8[::1], f8[::1], b1, f8[::1]"


@kernel(f"{_WALK}, u4[::1], f8[:, ::1], i8, i8")
def walk(
    graph: Any,
    factors: Any,
    primes: Any,
    is_small: bool,
    vectors: Any,
    counted: Any,
    sums: Any,
    first: int,
    last: int,
) -> None:
    """For each length first + 1..last, add the states `counted` to its line of `sums`.

    The vector of an even length is in the first half of `vectors`, that of an odd length in the second.
    """
    targets, ends, sources, labels, older = graph
    prime, inverse, half = load(primes, 0), load(1 / primes, 0), len(vectors) // 2
    for length in range(first + 1, last + 1):
        new = length % 2 * half
        old, start, turn = half - new, np.uint32(0), older[0]
        for index, target in enumerate(targets):
            if index == turn:
                old = new
            running, end = spread(0.0), ends[index]
            if is_small:
                for edge in range(start, end):
                    running = fma(load(factors, labels[edge]), load(vectors, old + sources[edge]), running)
            else:
                for edge in range(start, end):
                    value = load(vectors, old + sources[edge])
                    running = running + product_mod(load(factors, labels[edge]), value, prime, inverse)
            store(vectors, new + target, reduced(running, prime, inverse))
            start = end
        running = load(sums, length * WIDTH)
        for index, state in enumerate(counted):
            running = running + load(vectors, new + state)
            if index % _UNREDUCED == _UNREDUCED - 1:
                running = reduced(running, prime, inverse)
        store(sums, length * WIDTH, reduced(running, prime, inverse))


@kernel(f"{_WALK}, f8[:, ::1], i8, i8")
def closed_walks(
    graph: Any, factors: Any, primes: Any, is_small: bool, vectors: Any, sums: Any, first: int, last: int
) -> None:
    """Add the diagonal entries first..last − 1 of each power to `sums`."""
    for state in range(first, last):
        vectors[:] = 0.0
        store(vectors, state * WIDTH, spread(1.0))
        counted = np.full(1, state * WIDTH, np.uint32)
        walk(graph, factors, primes, is_small, vectors, counted, sums, 0, len(sums) - 1)


@subroutine
def _convolved(left: Any, right: Any, first: int, last: int, n: int, prime: Any, inverse: Any) -> Any:
    """Σ left[i] · right[n − i] over first ≤ i ≤ last."""
    result = spread(0.0)
    for start in range(first, last + 1, _UNREDUCED):
        for i in range(start, min(start + _UNREDUCED, last + 1)):
            result = result + product_mod(load(left, i * WIDTH), load(right, (n - i) * WIDTH), prime, inverse)
        result = reduced(result, prime, inverse)
    return result


@inlined
def _has_zero(value: Any) -> bool:
    lanes = np.empty(WIDTH)
    store(lanes, 0, value)
    return not lanes.all()


@kernel("f8[:, ::1], f8[::1]")
def shortest_recurrence(terms: Any, primes: Any) -> Any:
    """Berlekamp–Massey without division, in step in all lanes, for 2d terms that obey a recurrence of order d.

    The order rises at each even step whose discrepancy is not 0, and no shorter recurrence fits then. At the
    first that is 0 in some lane, the recurrence must fit all the remaining terms in every lane; if not,
    the result is empty. What is left over obeys the recurrence of order d and starts with d zeros, so it is 0.
    """
    prime, inverse, degree = load(primes, 0), load(1 / primes, 0), len(terms) // 2
    current, earlier, scale = aligned((degree + 1) * WIDTH), aligned((degree + 1) * WIDTH), spread(1.0)
    current[:WIDTH] = earlier[:WIDTH] = 1.0
    for step in range(2 * degree):
        order, rises = (step + 1) // 2, step % 2 == 0
        discrepancy = _convolved(current, terms, 0, order, step, prime, inverse)
        if rises and _has_zero(discrepancy):
            for later in range(step, 2 * degree):
                if total(magnitude(_convolved(current, terms, 0, order, later, prime, inverse))) != 0:
                    return current[:0]
            return current[: (order + 1) * WIDTH]
        shift = 2 if rises and step else 1
        for i in range(order + rises, -1, -1):
            before = load(current, i * WIDTH)
            value = product_mod(scale, before, prime, inverse)
            if i >= shift:
                value = value - product_mod(discrepancy, load(earlier, (i - shift) * WIDTH), prime, inverse)
            store(current, i * WIDTH, reduced(value, prime, inverse))
            if rises:
                store(earlier, i * WIDTH, before)
        if rises:
            scale = discrepancy
    return current


@kernel("f8[::1], f8[::1], f8[::1], i8")
def power_sums(determinant: Any, normaliser: Any, primes: Any, longest: int) -> Any:
    """tr M^n for n = 1..longest, from a multiple of det(I − zM), by Newton's identities."""
    prime, inverse, degree = load(primes, 0), load(1 / primes, 0), len(determinant) // WIDTH - 1
    sums = np.zeros((longest + 1, WIDTH))
    for n in range(1, longest + 1):
        running = _convolved(determinant, sums, 1, min(n - 1, degree), n, prime, inverse)
        if n <= degree:
            running = running + product_mod(load(determinant, n * WIDTH), spread(n), prime, inverse)
        store(sums, n * WIDTH, negated(product_mod(load(normaliser, 0), running, prime, inverse)))
    return sums
