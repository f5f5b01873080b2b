"""The samplers' inner loops. They run as they stand or compiled, and give the same bits either way.

So they only add, multiply and compare. A sum is a mantissa in [1/2, 1), or 0, with an exponent of its own.
halves[k] is 2^−k, and its last item is 0. Where rounding leaves a little over, the last possible choice gets it.
"""

import math
from typing import Any


def sum_multisets(
    weights: Any,
    scales: Any,
    kinds: Any,
    counts: Any,
    strides: Any,
    halves: Any,
    values: Any,
    exponents: Any,
    first: int,
    last: int,
) -> None:
    """See `multisets.py`. It fills the states from `first` ≥ 1."""
    used = (first - 1) // strides % (counts + 1)
    line = used.sum() - 1
    for state in range(first, last):
        group = 0
        while used[group] == counts[group]:
            line -= used[group]
            used[group] = 0
            group += 1
        used[group] += 1
        line += 1
        total, top, kind = 0.0, 0, kinds[line]
        for group in range(len(counts)):
            if used[group]:
                term = weights[kind, group] * values[state - strides[group]]
                scale = scales[kind, group] + exponents[state - strides[group]]
                if term > 0 and (total == 0 or scale > top):
                    total, top = total * halves[min(abs(scale - top), len(halves) - 1)] + term, scale
                elif term > 0:
                    total += term * halves[min(top - scale, len(halves) - 1)]
        values[state], shift = math.frexp(total)
        exponents[state] = top + shift


def walk_multisets(
    weights: Any,
    scales: Any,
    kinds: Any,
    counts: Any,
    strides: Any,
    halves: Any,
    values: Any,
    exponents: Any,
    members: Any,
    samples: Any,
    generator: Any,
) -> None:
    """`members` lists the groups one after another. It is shuffled as it goes."""
    used, starts = counts.copy(), counts.cumsum() - counts
    for sample in range(len(samples)):
        state = len(values) - 1
        for group in range(len(counts)):
            used[group] = counts[group]
        for line in range(len(kinds) - 1, -1, -1):
            left, chosen, kind = generator.random() * values[state] / 4, 0, kinds[line]
            for group in range(len(counts)):
                if used[group] and left >= 0:
                    term = weights[kind, group] * values[state - strides[group]]
                    if term > 0:
                        drop = exponents[state] + 2 - scales[kind, group] - exponents[state - strides[group]]
                        left, chosen = left - term * halves[min(drop, len(halves) - 1)], group
            place = starts[chosen] + (int(generator.random() * used[chosen]) if used[chosen] > 1 else 0)
            used[chosen] -= 1
            state, end = state - strides[chosen], starts[chosen] + used[chosen]
            members[place], members[end] = members[end], members[place]
            samples[sample, line] = members[end]


def sum_frontier(
    steps: Any, moves: Any, weights: Any, starts: Any, levels: int, halves: Any, values: Any, exponents: Any
) -> None:
    """See `frontier.py`. From the table at starts[0], it fills that after each step."""
    for k in range(len(steps)):
        opened, fresh, first, last = steps[k, 0], steps[k, 1], steps[k, 2], steps[k, 3]
        state = 0
        while True:
            for level in range(levels):
                total, top = 0.0, 0
                for move in range(first, last):
                    taken = moves[move, 0]
                    if state & (taken | fresh) == taken and level >= moves[move, 2]:
                        source = (
                            starts[k] + (state ^ taken | moves[move, 1]) * levels + level - moves[move, 2]
                        )
                        term, scale = weights[move] * values[source], moves[move, 3] + exponents[source]
                        if term > 0 and (total == 0 or scale > top):
                            total, top = total * halves[min(abs(scale - top), len(halves) - 1)] + term, scale
                        elif term > 0:
                            total += term * halves[min(top - scale, len(halves) - 1)]
                if total > 0:
                    target = starts[k + 1] + state * levels + level
                    values[target], shift = math.frexp(total)
                    exponents[target] = top + shift
            state = (state - opened) & opened
            if state == 0:
                break


def walk_frontier(
    steps: Any,
    moves: Any,
    weights: Any,
    starts: Any,
    levels: int,
    halves: Any,
    values: Any,
    exponents: Any,
    cells: Any,
    samples: Any,
    generator: Any,
) -> None:
    """It takes each sample's cell, state · levels + level, from the last table back to the first."""
    for sample in range(len(samples)):
        state, level = cells[sample] // levels, cells[sample] % levels
        for k in range(len(steps) - 1, -1, -1):
            fresh, target = steps[k, 1], starts[k + 1] + state * levels + level
            left, chosen = generator.random() * values[target] / 4, 0
            for move in range(steps[k, 2], steps[k, 3]):
                taken = moves[move, 0]
                if left >= 0 and state & (taken | fresh) == taken and level >= moves[move, 2]:
                    source = starts[k] + (state ^ taken | moves[move, 1]) * levels + level - moves[move, 2]
                    if values[source] > 0:
                        drop = exponents[target] + 2 - moves[move, 3] - exponents[source]
                        left -= weights[move] * values[source] * halves[min(drop, len(halves) - 1)]
                        chosen = move
            state, level = state ^ moves[chosen, 0] | moves[chosen, 1], level - moves[chosen, 2]
            if moves[chosen, 0]:
                samples[sample, moves[chosen, 4]] = moves[chosen, 5]
        cells[sample] = state * levels + level


def fill_background(starts: Any, columns: Any, chances: Any, free: Any, samples: Any, generator: Any) -> int:
    """Rows with no column get free ones. The samples that survive move to the front; it returns their number.

    From starts[i] on stand the columns that row i survives by chance only.
    """
    kept = 0
    for sample in range(len(samples)):
        for column in range(len(free)):
            free[column] = 1
        for column in samples[sample]:
            if column >= 0:
                free[column] = 0
        left, survives = 0, True
        for column in range(len(free)):
            if free[column]:
                free[left] = column
                left += 1
        for row in range(samples.shape[1]):
            column = samples[sample, row]
            if column < 0:
                place = int(generator.random() * left)
                left -= 1
                column, free[place] = free[place], free[left]
                for entry in range(starts[row], starts[row + 1]):
                    if columns[entry] == column and generator.random() >= chances[entry]:
                        survives = False
                if not survives:
                    break
            samples[kept, row] = column
        kept += survives
    return kept


def try_huber_law(weights: Any, ratios: Any, free: Any, tries: int, samples: Any, generator: Any) -> int:
    """See `huber_law.py`. It stops after so many tries, or once `samples` is full, and returns their number."""
    size, kept = len(free), 0
    for _ in range(tries):
        for column in range(size):
            free[column] = column
        row = 0
        while row < size:
            factor, total, place, drawn = 1.0, 0.0, 0, generator.random()
            for index in range(size - row):
                factor *= ratios[row, free[index]]
            while place < size - row:
                total += weights[row, free[place]]
                if drawn < total * factor:
                    break
                place += 1
            if place == size - row:
                break
            if row < samples.shape[1]:
                samples[kept, row] = free[place]
            row += 1
            free[place] = free[size - row]
        kept += row == size
        if kept == len(samples):
            break
    return kept
