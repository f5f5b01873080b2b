"""The backward pass over the frontier, in any ring.

A state's forward sum times the sum over all its continuations is the weight of the matchings through it. So one pass
gives the derivative by each listed entry, which is its minor. On a background, a forward sum is a polynomial
that counts the picks. Coefficient j of a backward one is the weight of the continuations after j picks.
"""

from collections.abc import Callable
from operator import mul

from bandperm._arithmetic.rings import Element
from bandperm._base.band import Position
from bandperm._runtime.work import Work
from bandperm._transfer.path_sums import Sum, Tally
from bandperm._trellis.checkpoints import Checkpoints
from bandperm._trellis.ordering import steps
from bandperm._trellis.sums import Frontier, closed


def _inner(tally: Tally, forward: Sum, backward: Sum) -> Element:
    return sum(map(mul, tally.listed(forward), tally.listed(backward)), tally.ring.zero)


def slopes(
    frontier: Frontier,
    order: list[int],
    row: int | None,
    ending: list[Element],
    tally: Tally,
    convert: Callable[[Element], Element],
    table_bytes: float,
    work: Work,
) -> dict[Position, Element]:
    """For the listed entries of this row, or of all. ending[j] is the weight of a matching with j picks."""
    graph, one = frontier.graph, tally.make([tally.ring.one])
    listed = list(steps(graph, order))
    place = {vertex: index for index, vertex in enumerate(order)}

    def advance(index: int, states: dict[int, Sum]) -> dict[int, Sum]:
        return closed(states, listed[index], frontier.free_weight(order[index]), tally, convert, work)

    found, later = {}, {0: tally.make(ending)}
    for index, states in Checkpoints(len(order), table_bytes).backward({0: one}, advance):
        if index == len(order):
            continue
        vertex, own, free = order[index], listed[index].own, frontier.free_weight(order[index])
        earlier = {state: later[state ^ own] for state in states if state & own and state ^ own in later}
        untaken = [state for state in states if not state & own]
        if free != 0:
            earlier |= {state: later[state] for state in untaken if state in later}
        picked = (
            later
            if tally.full or not listed[index].edges
            else {s: x.right_shift(1) for s, x in later.items()}
        )
        ends = [end for end in graph[vertex] if place[end] > index]
        for end, (bit, weight) in zip(ends, listed[index].edges, strict=True):
            work.reached(1 - index / len(order))
            pairs = [
                (state, picked[state | bit]) for state in untaken if not state & bit and state | bit in later
            ]
            position = (vertex, ~end) if vertex >= 0 else (end, ~vertex)
            if row in (None, position[0]):
                found[position] = sum(
                    (_inner(tally, states[state], rest) for state, rest in pairs), tally.ring.zero
                )
            factor = convert(weight)
            for state, rest in pairs:
                term, known = rest * factor, earlier.get(state)
                earlier[state] = term if known is None else known + term
        later = earlier
    return found
