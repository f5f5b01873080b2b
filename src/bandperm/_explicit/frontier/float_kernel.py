"""The steps of `sums.py` and `backward.py` in floats with exponents of their own, on the states that are reached.

A run of steps keeps all its tables in one set of arrays; table k lies between starts[k] and starts[k + 1].
A step is (own bit, whether a taken vertex may go on, open bits, first move, end of moves), and a move is the bit
that it takes: 0 for staying free.
"""

from typing import Any

import numpy as np

from bandperm._arithmetic.extended import NOTHING
from bandperm._runtime.compiled import inlined, kernel, subroutine

CHUNK = 1024  # so many states are summed apart, which keeps the rounding of a long sum small
_DROPPED = 500  # a term that is smaller by so many bits is left out, well before anything underflows
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FORWARD = "i8[:, ::1], i8[::1], {0}[::1], i8[::1], i8[::1], {0}[::1], i8[::1]"
_BACKWARD = _FORWARD + ", i8[::1], {0}[::1], i8[::1], {0}[::1], i8[::1]"


@inlined
def _power(exponent: int) -> float:
    return np.int64((1023 + exponent) << 52 if exponent > -_DROPPED else 0).view(np.float64)


@inlined
def _sum(a: Any, a_exponent: int, b: Any, b_exponent: int) -> tuple[Any, int]:
    top = max(a_exponent, b_exponent)
    return a * _power(a_exponent - top) + b * _power(b_exponent - top), top


@inlined
def _normalized(value: Any, exponent: int) -> tuple[Any, int]:
    size = max(abs(value.real), abs(value.imag))
    if size < 2.0**-_DROPPED:
        return value * 0.0, NOTHING
    shift = int(np.float64(size).view(np.int64) >> 52) - 1022
    return value * _power(-shift), exponent + shift


@inlined
def _hashing(count: int, opened: int) -> tuple[Any, Any, Any]:
    """A factor, a shift and a mask for so many states. Where the slots suffice, a state is its own."""
    bits = 1
    while 1 << bits < 2 * count and 1 << bits <= opened:
        bits += 1
    mask = np.uint64((1 << bits) - 1)
    return (np.uint64(1), np.uint64(0), mask) if opened < 1 << bits else (_GOLDEN, np.uint64(64 - bits), mask)


@inlined
def _slot(slots: Any, states: Any, low: int, high: int, state: int, hashing: Any) -> Any:
    """That of the state, or a free one. Slots that point outside the table are free, so none is ever cleared."""
    factor, shift, mask = hashing
    slot = (np.uint64(state) * factor) >> shift
    while low <= slots[slot] < high and shift and states[np.uint64(slots[slot])] != state:
        slot = (slot + np.uint64(1)) & mask
    return slot


@subroutine
def _with_room(array: Any, used: int, needed: int) -> Any:
    if needed <= len(array):
        return array
    longer = np.empty(max(needed, 2 * len(array)), array.dtype)
    for index in range(used):
        longer[index] = array[index]
    return longer


@subroutine
def _free_slots(slots: Any, mask: Any) -> Any:
    return slots if mask < len(slots) else np.zeros(np.int64(mask) + 1, np.int64)


@kernel(_FORWARD.format("f8"), _FORWARD.format("c16"))
def forward(
    steps: Any, bits: Any, weights: Any, scales: Any, states: Any, values: Any, exponents: Any
) -> tuple[Any, Any, Any, Any]:
    """From one table, which is the first of the run: `starts`, and the states, values and exponents of all."""
    starts, slots, end = np.zeros(len(steps) + 2, np.int64), np.zeros(1, np.int64), len(states)
    starts[1] = end
    for k in range(len(steps)):
        own, may_be_taken, opened, first, last = (
            steps[k, 0],
            steps[k, 1],
            steps[k, 2],
            steps[k, 3],
            steps[k, 4],
        )
        low, most = end, min((end - starts[k]) * max(1, last - first), opened + 1)
        states, values = _with_room(states, end, end + most), _with_room(values, end, end + most)
        exponents, hashing = _with_room(exponents, end, end + most), _hashing(most, opened)
        slots = _free_slots(slots, hashing[2])
        for source in range(starts[k], low):
            state, value, exponent = states[source], values[source], exponents[source]
            is_taken = state & own != 0
            # Move 0 takes nothing and weighs 1.
            for move in range(0 if is_taken else first, may_be_taken if is_taken else last):
                at, rest = np.uint64(move), state & ~own
                if rest & bits[at] == 0:
                    slot = _slot(slots, states, low, end, rest | bits[at], hashing)
                    term, scale = value * weights[at], exponent + scales[at]
                    if low <= slots[slot] < end:
                        to = np.uint64(slots[slot])
                        values[to], exponents[to] = _sum(values[to], exponents[to], term, scale)
                    else:
                        slots[slot], states[end], values[end], exponents[end] = (
                            end,
                            rest | bits[at],
                            term,
                            scale,
                        )
                        end += 1
        for index in range(low, end):
            values[index], exponents[index] = _normalized(values[index], exponents[index])
        starts[k + 2] = end
    return starts, states[:end], values[:end], exponents[:end]


@kernel(_BACKWARD.format("f8"), _BACKWARD.format("c16"))
def backward(
    steps: Any,
    bits: Any,
    weights: Any,
    scales: Any,
    states: Any,
    values: Any,
    exponents: Any,
    starts: Any,
    later: Any,
    later_exponents: Any,
    slopes: Any,
    slope_exponents: Any,
) -> tuple[Any, Any]:
    """From the sums over all continuations of the run's last states to those of its first.

    It adds the derivative by the weight of each move to `slopes`.
    """
    slots = np.zeros(1, np.int64)
    for k in range(len(steps) - 1, -1, -1):
        own, may_be_taken, opened, first, last = (
            steps[k, 0],
            steps[k, 1],
            steps[k, 2],
            steps[k, 3],
            steps[k, 4],
        )
        start, low, high = starts[k], starts[k + 1], starts[k + 2]
        hashing = _hashing(high - low, opened)
        slots = _free_slots(slots, hashing[2])
        for index in range(low, high):
            slots[_slot(slots, states, low, high, states[index], hashing)] = index
        sums, sum_exponents = np.zeros(low - start, values.dtype), np.full(low - start, NOTHING)
        for chunk in range(start, low, CHUNK):
            for move in range(first - may_be_taken, last):
                is_taken = move < first
                at = 0 if is_taken else move
                slope, slope_exponent = weights[0] * 0.0, NOTHING
                for source in range(chunk, min(low, chunk + CHUNK)):
                    rest, index = states[source] & ~own, source - start
                    if (states[source] != rest) == is_taken and rest & bits[at] == 0:
                        to = slots[_slot(slots, states, low, high, rest | bits[at], hashing)] - low
                        value, exponent = later[to], later_exponents[to]
                        sums[index], sum_exponents[index] = _sum(
                            sums[index], sum_exponents[index], value * weights[at], exponent + scales[at]
                        )
                        slope, slope_exponent = _sum(
                            slope, slope_exponent, value * values[source], exponent + exponents[source]
                        )
                slopes[at], slope_exponents[at] = _sum(slopes[at], slope_exponents[at], slope, slope_exponent)
        for index in range(low - start):
            sums[index], sum_exponents[index] = _normalized(sums[index], sum_exponents[index])
        later, later_exponents = sums, sum_exponents
    return later, later_exponents
