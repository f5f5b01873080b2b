"""The loops that draw samples from a trellis. A number is a mantissa ≥ 0 and an exponent."""

import math
from typing import Any

import numpy as np

from bandperm._base.arrays import Array, Floats, Indices
from bandperm._trellis.layout import CHANGE, END, FIRST, LINE, MASK, NONE, PUT, TAKEN, WEIGHT

_REMEMBERED = 256  # the odds of about so many states are kept for the next samples


def _fill_odds(
    moves: Array, weights: Floats, keys: Array, sums: Floats, key: int, odds: Floats, sizes: Floats
) -> None:
    """Adds up what each move brings to the state with this key, from the layer before it."""
    top = -math.inf
    for move in range(len(moves)):
        source, low, high = key - moves[move, CHANGE], 0, len(keys)
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if keys[middle] < source else (low, middle)
        odds[move] = 0.0
        if low < len(keys) and keys[low] == source:
            count = (source & moves[move, MASK]) >> moves[move, TAKEN] if moves[move, MASK] else 1
            odds[move] = sums[low, 0] * weights[moves[move, WEIGHT], 0] * count
            sizes[move] = sums[low, 1] + weights[moves[move, WEIGHT], 1]
            if odds[move] > 0:
                top = max(top, sizes[move])
    total = 0.0
    for move in range(len(moves)):
        if odds[move] > 0:
            total += math.ldexp(odds[move], int(max(sizes[move] - top, -1000.0)))
        odds[move] = total


def walk(
    steps: Array,
    moves: Array,
    weights: Floats,
    keys: Array,
    sums: Floats,
    starts: Indices,
    current: Array,
    chosen: Array,
    generator: Any,
) -> None:
    """Takes each sample's key back through these steps, and notes in `chosen` which move of each it came by."""
    longest = 1
    for k in range(len(steps)):
        longest = max(longest, steps[k, END] - steps[k, FIRST])
    odds, sizes = np.empty((_REMEMBERED, longest)), np.empty(longest)
    owners, stamps = np.empty(_REMEMBERED, current.dtype), np.full(_REMEMBERED, -1)
    for k in range(len(steps) - 1, -1, -1):
        first = steps[k, FIRST]
        last = steps[k, END] - steps[k, FIRST] - 1
        low = starts[k]
        high = starts[k + 1]
        for sample in range(len(current)):
            key, move = current[sample], 0
            if last:
                slot = (key ^ key >> 8 ^ key >> 17 ^ key >> 27) & (_REMEMBERED - 1)
                if stamps[slot] != k or owners[slot] != key:
                    stamps[slot], owners[slot] = k, key
                    _fill_odds(
                        moves[first : first + last + 1],
                        weights,
                        keys[low:high],
                        sums[low:high],
                        key,
                        odds[slot],
                        sizes,
                    )
                drawn = generator.random() * odds[slot, last]  # below the total, even when rounded
                for other in range(last):
                    move += int(drawn >= odds[slot, other])
            chosen[k, sample], current[sample] = move, key - moves[first + move, CHANGE]


def replay(
    steps: Array, moves: Array, chosen: Array, waiting: Indices, samples: Indices, generator: Any
) -> None:
    """Follows the chosen moves forward. A line that takes from a variable takes any one of its waiting lines."""
    height, counts = samples.shape[1], np.zeros(len(waiting), np.int64)
    for sample in range(len(samples)):
        for k in range(len(steps)):
            move, line = steps[k, FIRST] + int(chosen[sample, k]), steps[k, LINE]
            taken, put = moves[move, TAKEN], moves[move, PUT]
            if line == NONE:  # the first bit of a merge moves all lines, and leaves none for the others
                while taken != NONE and counts[taken]:
                    counts[taken] -= 1
                    if put != NONE:
                        waiting[put, counts[put]] = waiting[taken, counts[taken]]
                        counts[put] += 1
            elif put != NONE:
                waiting[put, counts[put]] = line
                counts[put] += 1
            elif taken != NONE:
                place = int(generator.random() * counts[taken]) if counts[taken] > 1 else 0
                counts[taken] -= 1
                other, waiting[taken, place] = waiting[taken, place], waiting[taken, counts[taken]]
                samples[sample, min(line, other)] = max(line, other) - height
