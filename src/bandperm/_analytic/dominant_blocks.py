"""Growth of a nonnegative band on background 0, from the irreducible blocks of M with the largest root.

M is the transfer matrix of one row, on the live states of all steps. By Perron and Frobenius, a block with the
root ρ and the period d adds to the sum over R such rows

    c · d · ρ^R where R ≡ R₀ mod d, and nothing of that size elsewhere.

On a cycle R₀ = 0, and c is 1 over the number of steps. Between a head u and a tail v, c = (u·r)(l·v) / (l·r). Here
the right eigenvector r lives on the states that lead to the block, and the left one l on those that it leads to.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import acb, arb, fmpq, fmpz

from bandperm._analytic.collatz_wielandt import (
    SPARE_BITS,
    Eigenpair,
    Weights,
    exponentials,
    lower_ends,
    product,
    upper_ends,
)
from bandperm._analytic.perron import Classes, Digraph
from bandperm._analytic.poles import TIE_BITS, in_order
from bandperm._arithmetic.balls import Ball, is_accurate, precision
from bandperm._base.errors import Declined
from bandperm._runtime.work import Work
from bandperm._tasks.indexed import GrowthTerm
from bandperm._transfer.board import Board
from bandperm._transfer.components import Component
from bandperm._transfer.live_states import Edges, Explorer, LiveGraph

_GUARD_BITS = 24


@dataclass(frozen=True)
class _Share:
    """ρ, d, R₀ and c of one block."""

    root: Ball
    period: int
    residue: int
    factor: Ball


def whole(board: Board) -> Component:
    phases = frozenset(range(len(board.period)))
    return Component(board, phases, phases)


def row_matrix(live: LiveGraph) -> Digraph:
    before = [live.size, *(edges.size for edges in live.period)]
    return Digraph.of_layers([(x.sources, x.targets, x.labels, size) for x, size in zip(live.period, before)])


def weights_of(board: Board) -> Weights:
    """A label that no step uses gets the weight 1."""
    return Weights([board.weights.get(label) or 1 for label in range(max(board.weights) + 1)])


def dominant_terms(
    board: Board, step: int, shift: int, bits: int, may_list_ties: bool, work: Work
) -> list[GrowthTerm]:
    """Of the sums over step·n + shift rows.

    Balls cannot prove two roots equal. With `may_list_ties`, those of a cycle that agree get a term each.
    """
    if step % len(board.period):
        raise Declined(f"n does not count whole periods of {len(board.period)} rows; use reindexed (--size)")
    live = Explorer(whole(board), work).graph()
    graph, shift = row_matrix(live), shift - board.rows(0)
    classes = Classes(graph)
    if not classes.members:
        return []
    fine = bits + _GUARD_BITS + (step + abs(shift)).bit_length()
    with precision(fine + _GUARD_BITS + (TIE_BITS if board.is_trace else SPARE_BITS)):
        weights = weights_of(board)
        blocks = _largest(_contenders(classes, weights, work), fine)
        if board.is_trace:
            shares = _of_cycle(board, classes, blocks, bits, may_list_ties)
        elif len(blocks) == 1:
            ((index, pair),) = blocks.items()
            shares = [
                _between_ends(live, graph, classes.states[classes.members[index]], pair, weights, fine, work)
            ]
        else:
            raise Declined("several blocks of its transfer matrix share the largest eigenvalue")
        terms = [term for share in shares for term in _terms(share, step, shift)]
        if not terms and len(classes.members) > len(blocks):
            raise Declined("its largest eigenvalue adds nothing at these sizes")
        if not all(is_accurate(x, bits) for term in terms for x in (term.coefficient, term.eigenvalue)):
            raise Declined("the precision was changed from outside")
        return in_order(terms)


def largest_log_root(board: Board, step: int, work: Work) -> float:
    """In floats, over the largest weight: the growth for each row, along sizes that lie `step` rows apart."""
    classes = Classes(row_matrix(Explorer(whole(board), work).graph()))
    with precision(SPARE_BITS):
        weights = weights_of(board)
    leading = classes.leading(weights.logs, work)[0]
    periods = [classes.graph.among(classes.members[index]).period() for index in leading]
    if periods and all(math.gcd(period, step) > len(board.period) for period in periods):
        raise Declined("these sizes may miss its largest eigenvalue")
    return max((x.log_root for x in leading.values()), default=-math.inf)


def _contenders(classes: Classes, weights: Weights, work: Work) -> dict[int, Eigenpair]:
    """The blocks left out have a smaller root, by their ratios in balls."""
    logs, indices = classes.leading(weights.logs, work)[1], [0]
    if len(classes.members) > 1:
        vector = exponentials(logs)
        ratios = product(classes.graph, weights, vector, work) / vector
        indices = classes.contenders(lower_ends(ratios), upper_ends(ratios))
    members = classes.members
    return {k: Eigenpair(classes.graph.among(members[k]), weights, work, logs[members[k]]) for k in indices}


def _largest(blocks: dict[int, Eigenpair], bits: int) -> dict[int, Eigenpair]:
    for pair in blocks.values():
        pair.refine(bits)
    return {k: pair for k, pair in blocks.items() if not any(pair.root < x.root for x in blocks.values())}


def _of_cycle(
    board: Board, classes: Classes, blocks: dict[int, Eigenpair], bits: int, may_list_ties: bool
) -> list[_Share]:
    copies = 1
    if len(blocks) == 2 and _is_mirrored(board):
        blocks, copies = dict([blocks.popitem()]), 2
    if len(blocks) > 1:
        if not may_list_ties:
            raise Declined("several blocks of its transfer matrix share the largest eigenvalue")
        blocks = _largest(blocks, bits + TIE_BITS)
    factor = arb(copies) / len(board.period)
    return [
        _Share(x.root, classes.graph.among(classes.members[k]).period(), 0, factor) for k, x in blocks.items()
    ]


def _is_mirrored(board: Board) -> bool:
    """Whether the nonzero eigenvalues come in equal pairs, from different blocks.

    Reversing rows and columns turns the closed paths on states of k bits into those on width − 1 − k bits. It keeps
    their weights if the band is a palindrome, and for an even width the two numbers always differ.
    """
    weights = {place: board.weights[label] for place, label in board.period[0].picks}
    mirror = {board.width - 1 - place: weight for place, weight in weights.items()}
    return len(board.period) == 1 and board.width % 2 == 0 and weights == mirror


def _between_ends(
    live: LiveGraph, graph: Digraph, block: Any, pair: Eigenpair, weights: Weights, bits: int, work: Work
) -> _Share:
    sides = graph, graph.reversed
    supports = [side.reached(block[0]) for side in sides[::-1]]
    pairs = [
        pair
        if side is graph and len(support) == len(block)
        else Eigenpair(side.among(support), weights, work)
        for side, support in zip(sides, supports)
    ]
    visits = sum(x.logs[np.searchsorted(support, block)] for x, support in zip(pairs, supports))
    anchor = block[np.argmax(visits)]
    right, left = np.full((2, graph.size), arb(0), object)
    for vector, x, support in zip((right, left), pairs, supports):
        vector[support] = x.vector(int(np.searchsorted(support, anchor)), bits)

    head = np.where(live.starts, arb(1), arb(0))
    for edges in live.head:
        head = _after(edges, head, weights, work)
    tail = left[: live.size]
    for edges in live.tail:
        tail = _after(edges, tail, weights, work)
    factor = head.dot(right[: live.size]) * tail[live.ends].sum() / left[block].dot(right[block])
    period = graph.among(block).period()
    return _Share(pair.root, period, _residue(live, graph, anchor, period), factor)


def _after(edges: Edges, vector: Any, weights: Weights, work: Work) -> Any:
    work.check()
    result = np.full(edges.size, arb(0), object)
    np.add.at(result, edges.targets, vector[edges.sources] * weights.balls[edges.labels])
    return result


def _residue(live: LiveGraph, graph: Digraph, anchor: int, period: int) -> int:
    """R₀, if all paths from the head through the anchor to the tail have the same length mod the period."""
    if period == graph.layers:
        return 0
    firsts = live.head[-1].targets if live.head else np.flatnonzero(live.starts)
    lasts = live.tail[0].sources if live.tail else live.ends
    residue = 0
    for side, states in ((graph.reversed, firsts), (graph, lasts)):
        distances = side.distances(anchor)[states]
        found = np.unique(distances[distances >= 0] % period)
        if len(found) > 1 or side.period(anchor) != period:
            raise Declined("its transfer matrix is periodic, and the ends of the band mix the phases")
        residue += int(found[0])
    return residue


def _terms(share: _Share, step: int, shift: int) -> Iterator[GrowthTerm]:
    """The n with step·n + shift ≡ R₀ mod d are one class mod some m, which the m-th roots of unity pick out."""
    count = share.period // math.gcd(step, share.period)
    for first in (n for n in range(count) if (step * n + shift - share.residue) % share.period == 0):
        coefficient = share.factor * (share.period // count) * share.root ** fmpz(shift)
        term = GrowthTerm(coefficient, 0, share.root ** fmpz(step))
        for k in range(count):
            turned = _turned(term.eigenvalue, fmpq(k, count))
            own = _turned(coefficient, fmpq(-k * first, count))
            yield replace(term, coefficient=acb(own) if isinstance(turned, acb) else own, eigenvalue=turned)


def _turned(ball: Ball, turns: Any) -> Ball:
    sine, cosine = arb.sin_cos_pi_fmpq(2 * turns)
    return ball * cosine if turns.q <= 2 else acb(ball * cosine, ball * sine)
