"""The steps of `sums.py` and `backward.py` in floats with exponents of their own, on the states that are reached.

A run of steps keeps all its tables in one set of arrays; table k lies between starts[k] and starts[k + 1].
A step is (own bit, whether it may be taken, open bits, first move, end of moves), and a move is the bit
that it takes: 0 for staying free.
"""

from typing import Any

import numpy as np

from bandperm._arithmetic.extended import NOTHING
from bandperm._runtime.compiled import inlined, kernel, subroutine, uncounted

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


@uncounted
def _slot(slots: Any, states: Any, low: int, high: int, state: int, hashing: Any) -> Any:
    """That of the state, or a free one. Slots that point outside the table are free, so none is ever cleared."""
    factor, shift, mask = hashing
    slot = (np.uint64(state) * factor) >> shift
    while shift and low <= slots[slot] < high and states[np.uint64(slots[slot])] != state:
        slot = (slot + np.uint64(1)) & mask
    return slot


@inlined
def _move(step: Any, move: int) -> tuple[int, int]:
    """Its number, and the vertex's own bit if that must be taken. One before the first is move 0, for that case."""
    return (0, step[0]) if move < step[3] else (move, 0)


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


@subroutine
def _step_forward(step: Any, moves: Any, tables: Any, slots: Any, start: int, low: int, hashing: Any) -> int:
    """From the table between `start` and `low` to the next. It returns the end of that."""
    (bits, weights, scales), (states, values, exponents), end = moves, tables, low
    for move in range(step[3] - step[1], step[4]):
        at, needed = _move(step, move)
        bit, weight, scale, own = bits[at], weights[at], scales[at], step[0]
        for source in range(np.uint64(start), np.uint64(low)):
            if states[source] & (own | bit) == needed:
                state = states[source] ^ needed | bit
                slot = _slot(slots, states, low, end, state, hashing)
                term, exponent, to = (
                    values[source] * weight,
                    exponents[source] + scale,
                    np.uint64(slots[slot]),
                )
                if low <= slots[slot] < end:
                    values[to], exponents[to] = _sum(values[to], exponents[to], term, exponent)
                else:
                    slots[slot], states[end], values[end], exponents[end] = end, state, term, exponent
                    end += 1
    for index in range(low, end):
        values[index], exponents[index] = _normalized(values[index], exponents[index])
    return end


@kernel(_FORWARD.format("f8"), _FORWARD.format("c16"))
def forward(
    steps: Any, bits: Any, weights: Any, scales: Any, states: Any, values: Any, exponents: Any
) -> tuple[Any, Any, Any, Any]:
    """From one table, which is the first of the run: `starts`, and the states, values and exponents of all."""
    starts, slots, end = np.zeros(len(steps) + 2, np.int64), np.zeros(1, np.int64), len(states)
    starts[1] = end
    for k in range(len(steps)):
        opened, count = steps[k, 2], steps[k, 4] - steps[k, 3]
        most = min((end - starts[k]) * max(1, count), opened + 1)
        states, values = _with_room(states, end, end + most), _with_room(values, end, end + most)
        exponents, hashing = _with_room(exponents, end, end + most), _hashing(most, opened)
        slots, tables = _free_slots(slots, hashing[2]), (states, values, exponents)
        end = starts[k + 2] = _step_forward(
            steps[k], (bits, weights, scales), tables, slots, starts[k], end, hashing
        )
    return starts, states[:end], values[:end], exponents[:end]


@subroutine
def _step_backward(
    step: Any,
    moves: Any,
    tables: Any,
    slots: Any,
    starts: Any,
    hashing: Any,
    later: Any,
    earlier: Any,
    slopes: Any,
) -> None:
    (bits, weights, scales), (states, values, exponents) = moves, tables
    (rests, rest_exponents), (sums, sum_exponents), (totals, total_exponents) = later, earlier, slopes
    start, low, high = starts[0], starts[1], starts[2]
    for index in range(low, high):
        slots[_slot(slots, states, low, high, states[index], hashing)] = index
    for move in range(step[3] - step[1], step[4]):
        at, needed = _move(step, move)
        bit, weight, scale, own = bits[at], weights[at], scales[at], step[0]
        for chunk in range(start, low, CHUNK):
            slope, slope_exponent = weight * 0.0, NOTHING
            for source in range(np.uint64(chunk), np.uint64(min(low, chunk + CHUNK))):
                if states[source] & (own | bit) == needed:
                    slot = _slot(slots, states, low, high, states[source] ^ needed | bit, hashing)
                    to, i = np.uint64(slots[slot] - low), source - np.uint64(start)
                    rest, exponent = rests[to], rest_exponents[to]
                    sums[i], sum_exponents[i] = _sum(
                        sums[i], sum_exponents[i], rest * weight, exponent + scale
                    )
                    term, exponent = rest * values[source], exponent + exponents[source]
                    slope, slope_exponent = _sum(slope, slope_exponent, term, exponent)
            totals[at], total_exponents[at] = _sum(totals[at], total_exponents[at], slope, slope_exponent)
    for index in range(low - start):
        sums[index], sum_exponents[index] = _normalized(sums[index], sum_exponents[index])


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
    slots, moves, tables = np.zeros(1, np.int64), (bits, weights, scales), (states, values, exponents)
    sums, found = (later, later_exponents), (slopes, slope_exponents)
    for k in range(len(steps) - 1, -1, -1):
        hashing, count = _hashing(starts[k + 2] - starts[k + 1], steps[k, 2]), starts[k + 1] - starts[k]
        slots, earlier = (
            _free_slots(slots, hashing[2]),
            (np.zeros(count, values.dtype), np.full(count, NOTHING)),
        )
        _step_backward(steps[k], moves, tables, slots, starts[k:], hashing, sums, earlier, found)
        sums = earlier
    return sums
