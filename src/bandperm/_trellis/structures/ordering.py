"""The loops that order the lines of a sparse matrix, and lay out its steps.

Lines are the vertices of a graph, with the rows first, and vertex v has the neighbours from starts[v] to starts[v + 1].
A line is open from when it enters until its last neighbour has. They only add, multiply and compare, so that an order
is the same with and without the compiler.
"""

from typing import Any

import numpy as np

from bandperm._base.arrays import Array, Floats, Indices
from bandperm._trellis.layout import (
    CHANGE,
    END,
    FIRST,
    FIRST_ENTRY,
    GUARDS,
    LINE,
    MASK,
    NONE,
    ONE,
    PUT,
    SLACK,
    TAKEN,
    WEIGHT,
)

HOPELESS = 1e40  # states
_TABULATED = 96
_EDGES_PER_ORDER = 10  # for each line and end, that take as long as making another order
_REACH = 48  # how far one move of the annealing takes a line
_MODULUS, _MULTIPLIER = 2**31 - 1, 48271  # Lehmer's generator, after Park and Miller

_BINOMIALS = np.zeros((_TABULATED, _TABULATED + 1))
_BINOMIALS[:, 1] = 1
for _size in range(1, _TABULATED):
    _BINOMIALS[_size, 2:] = _BINOMIALS[_size - 1, 1:-1] + _BINOMIALS[_size - 1, 2:]
_SUMS = _BINOMIALS.cumsum(1)  # [w, k]: the subsets of w things with fewer than k members


def graph_of(height: int, width: int, rows: Indices, columns: Indices) -> tuple[Indices, Indices, Indices]:
    """Return the starts, the neighbours, and the entry that joins a vertex to each."""
    starts = np.zeros(height + width + 2, np.int64)
    for entry in range(len(rows)):
        starts[rows[entry] + 2] += 1
        starts[height + columns[entry] + 2] += 1
    for vertex in range(height + width):
        starts[vertex + 2] += starts[vertex + 1]
    ends, entries = np.empty(2 * len(rows), np.int64), np.empty(2 * len(rows), np.int64)
    for entry in range(len(rows)):
        row, column = rows[entry], height + columns[entry]
        for vertex, other in ((row, column), (column, row)):
            ends[starts[vertex + 1]], entries[starts[vertex + 1]] = other, entry
            starts[vertex + 1] += 1
    return starts[:-1], ends, entries


def _possible(rows: int, columns: int, surplus: int, rules: tuple[int, int, int]) -> float:
    """Return the states of so many open rows and columns, after `surplus` more rows than columns have entered.

    `rules` has the height, and how many rows and columns may stay free. Each pick pairs a row with a column. So if
    none stays free, the rows that wait and the open columns that do not number columns + surplus.
    """
    size = rows + columns
    low, high = max(0, columns + surplus - rules[1]), min(size, columns + surplus + rules[2])
    if low + high > size:
        low, high = size - high, size - low
    if high < low:
        return 1.0
    if size < _TABULATED:
        return _SUMS[size, high + 1] - _SUMS[size, low]  # type: ignore[no-any-return]
    count = 1.0
    for k in range(min(high, _TABULATED // 2)):
        count = min(count * (size - k) / (k + 1), HOPELESS)
    return count


def _places(order: Indices) -> Indices:
    places = np.empty(len(order), np.int64)
    for place in range(len(order)):
        places[order[place]] = place
    return places


def _closings(starts: Indices, ends: Indices, places: Indices) -> Indices:
    """Return for each vertex the last place of it and its neighbours."""
    closings = places.copy()
    for vertex in range(len(places)):
        for edge in range(starts[vertex], starts[vertex + 1]):
            closings[vertex] = max(closings[vertex], places[ends[edge]])
    return closings


def _prefixes(starts: Indices, ends: Indices, order: Indices, height: int) -> Indices:
    """Return for each number of lines that have entered the open rows, the open columns and the surplus of rows."""
    closings, prefixes = _closings(starts, ends, _places(order)), np.zeros((len(order) + 1, 3), np.int64)
    for place in range(len(order)):
        side = int(order[place] >= height)
        prefixes[place + 1, side] += 1
        prefixes[closings[order[place]] + 1, side] -= 1
        prefixes[place + 1, 2] = 1 - 2 * side
    for place in range(len(order)):
        for part in range(3):
            prefixes[place + 1, part] += prefixes[place, part]
    return prefixes


def profile(
    starts: Indices, ends: Indices, order: Indices, rules: tuple[int, int, int]
) -> tuple[Floats, Floats, int]:
    """Return bounds on the states after each step, about its edges, and the most lines that are open at once."""
    prefixes, places = _prefixes(starts, ends, order, rules[0]), _places(order)
    states, edges, before, widest = np.empty(len(order)), np.empty(len(order)), 1.0, 0
    for place in range(len(order)):
        vertex, earlier = order[place], 0
        for edge in range(starts[vertex], starts[vertex + 1]):
            earlier += places[ends[edge]] < place
        others = int(earlier < starts[vertex + 1] - starts[vertex]) + int(
            rules[1 + int(vertex >= rules[0])] > 0
        )
        rows, columns, surplus = prefixes[place + 1, 0], prefixes[place + 1, 1], prefixes[place + 1, 2]
        states[place] = max(1.0, min(_possible(rows, columns, surplus, rules), before * (earlier + others)))
        edges[place] = max(states[place], min(before, states[place]) * (earlier / 2 + others))
        before, widest = states[place], max(widest, rows + columns)
    return states, edges, widest


def breadth_first(starts: Indices, ends: Indices) -> Indices:
    """Return Cuthill and McKee's order. Each connected part starts at a thin vertex that is far from its first one."""
    size = len(starts) - 1
    order, visits, done = np.empty(size, np.int64), np.zeros(size, np.int8), 0
    for first in range(size):
        start, end = first, done
        while visits[first] < 2:
            visits[start] += 1
            order[done], place, end = start, done, done + 1
            while place < end:
                for edge in range(starts[order[place]], starts[order[place] + 1]):
                    if visits[ends[edge]] < visits[start]:
                        visits[ends[edge]] += 1
                        order[end], end = ends[edge], end + 1
                place += 1
            start = order[end - 1]
            for place in range(end - 1, done - 1, -1):
                degree = starts[order[place] + 1] - starts[order[place]]
                least = starts[start + 1] - starts[start]
                if degree * (1 if 2 * place >= done + end else 4) < least:
                    start = order[place]
        done = end
    return order


def greedy(starts: Indices, ends: Indices, seeds: Indices, newest: bool, most_seen: int) -> Indices:
    """Return an order built from its end, where each line is the one that opens the fewest others.

    On a tie it takes the oldest or the newest candidate. It gives up, with nothing, if there are too many of them.
    """
    size = len(seeds)
    order, candidates, count, seed = np.empty(size, np.int64), np.empty(size, np.int64), 0, 0
    growth, stage = (
        starts[1:] - starts[:-1] + 1,
        np.zeros(size, np.int8),
    )  # 1: a candidate; 2: open; 3: placed
    for place in range(size - 1, -1, -1):
        if count > most_seen:
            return order[:0]
        while count == 0:
            if stage[seeds[seed]] == 0:
                candidates[0], stage[seeds[seed]], count = seeds[seed], 1, 1
            seed += 1
        best = 0
        for index in range(1, count):
            if growth[candidates[index]] < growth[candidates[best]] + newest:
                best = index
        order[place] = vertex = candidates[best]
        count -= 1
        for index in range(best, count):
            candidates[index] = candidates[index + 1]
        for edge in range(starts[vertex] - 1, starts[vertex + 1]):
            opened = ends[edge] if edge >= starts[vertex] else vertex
            if stage[opened] < 2:
                stage[opened] = 2
                growth[opened] -= 1
                for further in range(starts[opened], starts[opened + 1]):
                    growth[ends[further]] -= 1
                    if stage[ends[further]] == 0:
                        candidates[count], stage[ends[further]], count = ends[further], 1, count + 1
        stage[vertex] = 3
    return order


def quick_order(starts: Indices, ends: Indices, rules: tuple[int, int, int]) -> tuple[Indices, float, int]:
    """Return the better of the two greedy orders, its edges, and the most lines that it has open at once."""
    seeds = breadth_first(starts, ends)
    best, least, width = seeds, HOPELESS, 0
    for is_newest in (True, False):
        if least > _EDGES_PER_ORDER * (len(seeds) + len(ends)):
            order = greedy(starts, ends, seeds, is_newest, len(seeds))
            _, edges, widest = profile(starts, ends, order, rules)
            total = 0.0
            for count in edges:
                total += count
            if total < least:
                best, least, width = order, total, widest
    return best, least, width


def anneal(
    starts: Indices,
    ends: Indices,
    order: Indices,
    rules: tuple[int, int, int],
    heat: float,
    sweeps: int,
    seed: int,
) -> int:
    """Moves each line in turn to the nearby place with the fewest states, give or take some noise. It returns a seed.

    Moving a line past another changes one prefix, which loses or gains that line. A neighbour whose other lines
    all lie in the prefix is open just if the line is outside.
    """
    size, places, prefixes = len(order), _places(order), _prefixes(starts, ends, order, rules[0])
    costs = np.empty(size + 1)
    trial = np.empty((size + 1, 3), np.int64)
    closing = np.zeros(size + 1, np.int64)
    for length in range(size + 1):
        costs[length] = _possible(prefixes[length, 0], prefixes[length, 1], prefixes[length, 2], rules)
    for _ in range(sweeps):
        mean = 0.0
        for cost in costs:
            mean += cost / size
        for vertex in range(size):
            place, side, last = places[vertex], int(vertex >= rules[0]), -1
            low, high = max(0, place - _REACH), min(size - 1, place + _REACH)
            closing[low : high + 2] = 0
            for edge in range(starts[vertex], starts[vertex + 1]):
                other = ends[edge]
                last, latest = max(last, places[other]), places[other]
                for further in range(starts[other], starts[other + 1]):
                    if ends[further] != vertex:
                        latest = max(latest, places[ends[further]])
                if latest <= high:
                    closing[max(low, latest + 1)] += 1
            for length in range(low + 1, high + 2):
                closing[length] += closing[length - 1]
            seed = seed * _MULTIPLIER % _MODULUS
            noise = heat * (costs[place + 1] + mean / 8) / _MODULUS
            best, least = place, -noise * seed
            for step in (1, -1):
                change = 0.0
                for to in range(place + step, (high if step > 0 else low) + step, step):
                    length = to + (step < 0)  # of the prefix that changes; it is made from that of `source`
                    source = length + step
                    trial[length, side] = prefixes[source, side] - step * (last >= source)
                    trial[length, 1 - side] = prefixes[source, 1 - side] + step * closing[source]
                    trial[length, 2] = prefixes[source, 2] - step * (1 - 2 * side)
                    change += (
                        _possible(trial[length, 0], trial[length, 1], trial[length, 2], rules) - costs[length]
                    )
                    seed = seed * _MULTIPLIER % _MODULUS
                    if change - noise * seed < least:
                        best, least = to, change - noise * seed
            step = 1 if best > place else -1
            for to in range(place, best, step):
                length, order[to] = to + (step > 0), order[to + step]
                places[order[to]] = to
                for part in range(3):
                    prefixes[length, part] = trial[length, part]
                costs[length] = _possible(trial[length, 0], trial[length, 1], trial[length, 2], rules)
            order[best], places[vertex] = vertex, best
    return seed


def lay_out(
    starts: Indices,
    ends: Indices,
    entries: Indices,
    order: Indices,
    free: Indices,
    steps: Array,
    moves: Array,
) -> int:
    """Fills the steps and the moves, with a bit for each open line, and returns the number of moves."""
    places, shifts, count = _places(order), np.zeros(len(order), np.int64), 0
    closings = _closings(starts, ends, places)
    used: Any = 0
    for place in range(len(order)):
        vertex, closed = order[place], 0
        steps[place, FIRST], steps[place, SLACK], steps[place, LINE] = count, 0, int(vertex)
        if free[vertex] != NONE:
            count = _added(moves, count, 0, NONE, NONE, int(free[vertex]))
        if closings[vertex] > place:
            while used >> int(shifts[vertex]) & 1:
                shifts[vertex] += 1
            used |= 1 << int(shifts[vertex])
            count = _added(moves, count, 1 << int(shifts[vertex]), NONE, int(shifts[vertex]), ONE)
        for edge in range(starts[vertex], starts[vertex + 1]):
            other, shift = ends[edge], int(shifts[ends[edge]])
            if places[other] < place:
                count = _added(moves, count, -(1 << shift), shift, NONE, FIRST_ENTRY + int(entries[edge]))
                if closings[other] == place:
                    closed |= 1 << shift
        steps[place, END], steps[place, GUARDS], used = count, closed, used & ~closed
    return count


def _added(moves: Array, count: int, change: int, taken: int, put: int, weight: int) -> int:
    moves[count, CHANGE], moves[count, MASK] = change, max(0, -change)
    moves[count, TAKEN], moves[count, PUT], moves[count, WEIGHT] = taken, put, weight
    return count + 1
