"""An order in which to close the rows and columns of a sparse matrix, so that few are open at once.

Rows and columns are the vertices of a graph, whose edges are the entries. A vertex is open from when a
neighbour closes until it closes itself. Each open vertex has a bit in the state, set if it is taken.
"""

import heapq
import math
import random
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

from bandperm._arithmetic.rings import Element
from bandperm._base.watching import watched
from bandperm._costs.explicit import ORDERING_SECONDS, SEARCH_SECONDS
from bandperm._tasks.matrix import Matrix

# Row i is the vertex i, and column j the vertex ~j.
Graph = dict[int, dict[int, Element]]

WIDEST = 44
_MOST_STATES = 2**WIDEST
_FIRST_TRIALS, _MOST_TRIALS = 5, 200
_BEYOND_HELP = 2**36  # no search gets from so many states to few enough


class Step(NamedTuple):
    vertex: int
    own: int  # its bit, or 0 if it is not open
    edges: list[tuple[int, Element]]  # the bit of each neighbour that is not closed, and the entry
    fresh: int  # the bits of the vertices that this opens
    open: int  # the bits of all that are open afterwards
    open_rows: int
    # If no vertex may stay free: the number of open columns that are taken plus open rows that are not.
    balance: int


class Profile(NamedTuple):
    """What an order costs. States are counted as if all could be reached."""

    width: int
    states: float  # the most at one time
    operations: float
    masks: float  # states of any balance, over all steps
    all_states: float


HOPELESS = Profile(WIDEST + 1, math.inf, math.inf, math.inf, math.inf)


def graph_of(block: Matrix) -> Graph:
    rows = {i: {~j: weight for j, weight in row.items()} for i, row in enumerate(watched(block.rows))}
    return rows | {~j: column for j, column in block.columns.items()}


def steps(graph: Graph, order: list[int]) -> Iterator[Step]:
    bits: dict[int, int] = {}
    closed = set()
    opened = open_rows = surplus = 0
    for vertex in order:
        closed.add(vertex)
        own, fresh, edges = bits.pop(vertex, 0), 0, []
        opened, open_rows = opened & ~own, open_rows & ~own
        for neighbour, weight in graph[vertex].items():
            if neighbour not in closed:
                if neighbour not in bits:
                    bits[neighbour] = lowest_free = ~opened & (opened + 1)
                    opened, fresh = opened | lowest_free, fresh | lowest_free
                edges.append((bits[neighbour], weight))
        surplus += 1 if vertex >= 0 else -1
        open_rows |= fresh if vertex < 0 else 0
        yield Step(vertex, own, edges, fresh, opened, open_rows, open_rows.bit_count() + surplus)


def _possible(size: int, balance: int | None) -> int:
    """The number of states of so many open vertices. A fixed balance leaves few where it is near 0 or the size."""
    if balance is None:
        return 1 << min(size, 2 * WIDEST)
    return math.comb(size, max(0, min(balance, size - balance, WIDEST)))


def state_counts(all_steps: Iterable[Step], is_perfect: bool) -> Iterator[tuple[Step, float]]:
    """With the most states that there can be after each; infinite where that is hopeless."""
    states = 1.0
    for step in all_steps:
        possible = _possible(step.open.bit_count(), step.balance if is_perfect else None)
        states = max(1, min(possible, states * (1 + len(step.edges))))
        yield step, states if possible <= _MOST_STATES else math.inf


def profile(graph: Graph, order: list[int], is_perfect: bool) -> Profile:
    width, before, peak, operations, masks, all_states = 0, 1.0, 1.0, 0.0, 0.0, 0.0
    for step, states in watched(state_counts(steps(graph, order), is_perfect)):
        if states == math.inf:
            return HOPELESS
        size, fresh = step.open.bit_count(), step.fresh.bit_count()
        operations += before * (1 + fresh + (len(step.edges) - fresh) / 2) * (0.65 if step.own else 1)
        width, peak, masks = max(width, size), max(peak, states), masks + (1 << min(size, 2 * WIDEST))
        before, all_states = states, all_states + states
    return Profile(width, peak, operations, masks, all_states)


def columns_first(height: int, width: int, entries: int, is_perfect: bool) -> Profile:
    """About that of the order in which all columns come first, so that at most the rows are open."""
    if height > WIDEST:
        return HOPELESS
    masks = 2.0**height
    if is_perfect:
        return Profile(height, math.comb(height, height // 2), masks * height / 2, masks * width, masks)
    return Profile(height, masks, masks * entries / 3, masks * width, masks * width)


def good_orders(
    graph: Graph, is_perfect: bool, operation_seconds: float, rival_seconds: float
) -> list[tuple[list[int], Profile]]:
    """One for each connected part. The search stops once it is a tenth of the work that it could save."""
    found, seen = [], set[int]()
    all_entries = sum(map(len, graph.values())) / 2 + 1
    for vertex in watched(graph):
        if vertex not in seen:
            part = _breadth_first(graph, vertex)
            seen.update(part)
            degrees = [len(graph[x]) for x in part if x >= 0]
            trial_seconds = ORDERING_SECONDS * sum(degrees)
            plain = columns_first(len(degrees), len(part) - len(degrees), sum(degrees), is_perfect)
            if plain.operations * operation_seconds < trial_seconds / 4:
                found.append((sorted(part), plain))
                continue
            best, is_crowded = (part, HOPELESS), trial_seconds > 4 * ORDERING_SECONDS * len(part)
            for trials, order in enumerate(_candidates(graph, part, is_perfect), 1):
                cost = profile(graph, order, is_perfect) if order else HOPELESS
                if cost.operations < best[1].operations:
                    best = order, cost
                at_stake = min(rival_seconds, best[1].operations * operation_seconds)
                is_long = trials > 1 and trials * all_entries * ORDERING_SECONDS > SEARCH_SECONDS
                if trials == 1 and (best[1] is HOPELESS or is_crowded):
                    continue
                if (
                    10 * trials * trial_seconds >= at_stake
                    or is_long
                    or trials == _MOST_TRIALS
                    or len(part) < 4
                    or (trials >= _FIRST_TRIALS and best[1].states > _BEYOND_HELP)
                ):
                    break
            found.append(best)
    return found


def _candidates(graph: Graph, part: list[int], is_perfect: bool) -> Iterator[list[int]]:
    greedy = partial(_greedy, graph, is_perfect)
    far = min(reversed(part[len(part) // 2 :]), key=lambda vertex: len(graph[vertex]))
    thinnest = min(part, key=lambda vertex: len(graph[vertex]))
    if 4 * len(graph[thinnest]) < len(graph[far]):
        far = thinnest
    yield greedy(far, 1)
    yield sorted(part)  # all columns first: at most the rows are open
    yield _breadth_first(graph, far)
    yield greedy(far, -1)
    yield _by_rows(graph, part)
    chance = random.Random(len(part))
    for trial in count():
        start = chance.choice(part)
        yield greedy(start if trial % 4 else _breadth_first(graph, start)[-1], (1, -1, 1)[trial % 3])


def _breadth_first(graph: Graph, start: int) -> list[int]:
    order, seen = [start], {start}
    for vertex in order:
        for neighbour in graph[vertex]:
            if neighbour not in seen:
                seen.add(neighbour)
                order.append(neighbour)
    return order


def _by_rows(graph: Graph, part: list[int]) -> list[int]:
    """The rows as they are numbered, and each column after its last row."""
    return sorted(part, key=lambda vertex: vertex if vertex >= 0 else max(graph[vertex]) + 0.5)


def _greedy(graph: Graph, is_perfect: bool, start: int, age: int) -> list[int]:
    """Always close the vertex that opens the fewest; on a tie the oldest, or for an `age` of −1 the newest.

    Gives up, with nothing, where too many are open.
    """
    order: list[int] = []
    closed, reached = set[int](), set[int]()
    growth, balance = {start: 0}, 0
    queue, clock = [(0, 0, start)], count(0, age)
    for _ in watched(count()):
        if not queue:
            break
        score, _, vertex = heapq.heappop(queue)
        if vertex in closed or score != growth[vertex]:
            continue
        closed.add(vertex)
        order.append(vertex)
        newly = [x for x in (vertex, *graph[vertex]) if x not in reached]
        reached.update(newly)
        balance += sum(x >= 0 for x in newly) - (vertex < 0)  # rows reached, less columns closed
        if _possible(len(reached) - len(closed), balance if is_perfect else None) > _MOST_STATES:
            return []
        for x in newly:
            for changed in (x, *graph[x]):
                if changed not in closed:
                    growth[changed] = growth.get(changed, len(graph[changed])) - 1
                    heapq.heappush(queue, (growth[changed], next(clock), changed))
    return order
