"""The automaton of a full board in NumPy arrays, with only the states that lie on a path that counts.

States are the masks of `automaton.py`. On a cycle with defects a state also remembers, in its highest bits, the
window that its path started from. One vector then serves all starts.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any

import numpy as np

from bandperm._base.memory import require_memory
from bandperm._costs import transfer as costs
from bandperm._runtime.work import Work
from bandperm._transfer.automaton import SKIP
from bandperm._transfer.components import Component

_SAMPLE, _MOST_SAMPLED_STEPS = 3000, 400
_SAMPLING_BIAS = 3  # random walks favour some states; measured on grids of 10^4 to 10^6 states
_HOPELESS_BITS = 200


class OverBudget(Exception):
    pass


@dataclass(frozen=True)
class Edges:
    """Of one step. SKIP labels those of a row of another component, which have the weight 1."""

    sources: Any
    targets: Any
    labels: Any
    size: int  # the number of states after it


@dataclass(frozen=True)
class LiveGraph:
    """A trace has no head and no tail, and its paths end where they start."""

    starts: Any  # for each state before the head, whether paths start there
    head: list[Edges]
    period: list[Edges]
    tail: list[Edges]
    ends: Any  # of the states after the tail, those that count
    blocks: Any  # for a trace, a number for each state that no lap changes; otherwise None

    @property
    def size(self) -> int:
        return self.period[-1].size


class Explorer:
    """`budget` limits the effort, in states followed through one step."""

    def __init__(self, component: Component, work: Work, budget: float = math.inf) -> None:
        self._component, self._work, self._budget = component, work, budget
        self._board = board = component.board
        self._first, self._last = len(board.head), len(board.head) + len(board.period)
        self._width = max(board.width, board.ends[0] if board.ends else 0)
        self._top = board.carried + self._width
        self._remembers = board.ends is None and not board.is_trace
        bits = self._top + self._width * self._remembers
        self._dtype = np.int64 if bits < 63 else object
        self._slowness = 1 if bits < 63 else costs.LONG_MASK_SLOWNESS * (1 + bits / 2000)
        self._window = (1 << self._top) - (1 << board.carried)
        self._kept = ((1 << bits) - 1) & ~self._window
        self._deadlines = self._last_chances()

    def _last_chances(self) -> list[int]:
        """For each step of the period, the places that no later row picks, and that must so be taken by now.

        Without a wrap that holds only up to the main diagonal: a column past it may lie outside the matrix.
        """
        board, period = self._board, len(self._board.period)
        lowest: dict[int, int] = {}
        for row, step in enumerate(board.period):
            for place, _ in step.picks if row in self._component.rows else ():
                phase = (row + place) % period
                lowest[phase] = min(place, lowest.get(phase, board.ends[0] if board.ends else place))
        deadlines = [0] * period
        for phase, place in lowest.items():
            deadlines[(phase - place) % period] |= 1 << place
        return deadlines

    def _spend(self, states: int) -> None:
        self._work.check()
        self._budget -= (states + costs.ARRAY_CALL_STATES) * self._slowness
        if self._budget < 0:
            raise OverBudget

    def _moves(self, at: int, masks: Any, is_full: bool = True) -> Iterator[tuple[int, Any, Any]]:
        """For each pick of this step: its label, which of the masks allow it, and what they become."""
        self._spend(len(masks))
        board, phase = self._board, (at - self._first) % len(self._board.period)
        step, needed = board.steps[at], 0
        if step.due and is_full:
            needed = int(phase in self._component.columns)
            needed |= self._deadlines[phase] if self._first <= at < self._last else 0
        needed <<= board.carried
        kept = self._kept - sum(1 << (place + board.carried) for place in step.released)
        is_own = phase in self._component.rows
        picks = [(1 << (place + board.carried), label) for place, label in step.picks if is_own]
        for bit, label in picks + [(0, SKIP)] * (not (is_own and is_full)):
            allowed = np.flatnonzero(masks & (needed | bit) == needed & ~bit)
            taken = masks[allowed] | bit
            yield label, allowed, (taken & self._window) >> 1 & self._window | taken & kept

    def _successors(self, at: int, masks: Any, is_full: bool = True) -> Any:
        found = [after for _, _, after in self._moves(at, masks, is_full)]
        ordered = np.sort(np.concatenate([masks[:0], *found]))
        return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])

    def _starts(self) -> Any:
        """On a cycle, all windows that earlier rows can leave, if those may also skip."""
        board = self._board
        if board.ends is not None:
            return np.array([((1 << board.ends[0]) - 1) << board.carried], self._dtype)
        masks = np.zeros(1, self._dtype)
        for at in list(range(self._first, self._last)) * (1 + self._width // len(board.period)):
            self._require(2 * len(masks))
            masks = self._successors(at, masks, is_full=False)
        return masks | masks << self._width if self._remembers else masks

    def _require(self, states: int) -> None:
        require_memory(
            states * self.state_bytes, f"a transfer matrix of over {states:.3g} states in all its steps"
        )

    @property
    def state_bytes(self) -> float:
        return costs.LIVE_STATE_BYTES + (self._dtype is object) * (costs.OBJECT_BYTES + self._top / 4)

    @property
    def state_seconds(self) -> float:
        return costs.EXPLORING_SECONDS * self._slowness

    def _after(self, at: int) -> int:
        """The period's last step leads back to its first. The tail starts from those states too."""
        return self._first if at + 1 == self._last else at + 1

    def _reachable(self, starts: Any) -> list[Any]:
        """The sorted masks before each step, and after the last."""
        steps = len(self._board.steps)
        masks = [starts]
        for at in range(self._first):
            masks.append(self._successors(at, masks[at]))
        fresh, total = masks[-1], sum(map(len, masks))
        masks += [fresh[:0]] * (steps - self._first)
        for at in cycle(range(self._first, self._last)):
            known, fresh = masks[self._after(at)], self._successors(at, fresh)
            places = np.searchsorted(known, fresh)
            if len(known):
                is_new = known[np.minimum(places, len(known) - 1)] != fresh
                fresh, places = fresh[is_new], places[is_new]
            if not len(fresh):
                break
            self._require(total := total + len(fresh))
            masks[self._after(at)] = np.insert(known, places, fresh)
        masks[self._last] = masks[self._first]
        for at in range(self._last, steps):
            masks[at + 1] = self._successors(at, masks[at])
        return masks

    def _edges(self, at: int, before: Any, after: Any) -> Edges:
        parts = [np.empty((3, 0), np.int32)]
        for label, sources, reached in self._moves(at, before):
            parts.append(
                np.array([sources, np.searchsorted(after, reached), np.full(len(sources), label)], np.int32)
            )
        sources, targets, labels = np.concatenate(parts, axis=1)
        return Edges(sources, targets, labels, len(after))

    def _accepted(self, masks: Any) -> Any:
        board, windows = self._board, (masks & self._window) >> self._board.carried
        if board.ends is not None:
            return windows >> min(board.ends[1], self._width) == 0
        return windows == masks >> self._top

    def graph(self) -> LiveGraph:
        starts, first, last = self._starts(), self._first, self._last
        masks = self._reachable(starts)
        layers = [self._edges(at, masks[at], masks[at + 1]) for at in range(len(masks) - 1)]
        is_trace = self._board.is_trace
        live = [np.full(len(x), is_trace) for x in masks]
        live[last] = live[first]
        if is_trace:
            accepted = live[first]
            self._keep_cycles(layers, live)
        else:
            live[-1] |= (accepted := self._accepted(masks[-1]))
            self._keep_ending(layers, live)
        numbers = [np.cumsum(x, dtype=np.int32) - 1 for x in live]
        for at, edges in enumerate(layers):
            kept = live[at][edges.sources] & live[at + 1][edges.targets]
            sources, targets = numbers[at][edges.sources[kept]], numbers[at + 1][edges.targets[kept]]
            layers[at] = Edges(sources, targets, edges.labels[kept], int(live[at + 1].sum()))
        blocks = self._blocks(layers, live) if is_trace else None
        head, period, tail = layers[:first], layers[first:last], layers[last:]
        is_start = np.zeros(len(masks[0]), bool)
        is_start[np.searchsorted(masks[0], starts)] = True
        return LiveGraph(is_start[live[0]], head, period, tail, numbers[-1][accepted], blocks)

    def _keep_ending(self, layers: list[Edges], live: list[Any]) -> None:
        def spread(steps: range) -> None:
            for at in reversed(steps):
                self._spend(len(live[at]) // 16)
                live[at][layers[at].sources[live[at + 1][layers[at].targets]]] = True

        spread(range(self._last, len(layers)))
        count = -1
        while count < (count := live[self._first].sum()):
            spread(range(self._first, self._last))
        spread(range(self._first))

    def _keep_cycles(self, layers: list[Edges], live: list[Any]) -> None:
        """A state of a closed path has a live state before it, and one after."""
        count = math.inf
        while count > (count := sum(x.sum() for x in live)):
            forward = [(at + 1, x.targets, at, x.sources) for at, x in enumerate(layers)]
            for at, own, other, theirs in forward + [(c, d, a, b) for a, b, c, d in reversed(forward)]:
                self._spend(len(live[at]) // 16)
                live[at] &= np.bincount(own[live[other][theirs]], minlength=len(live[at])) > 0

    def _blocks(self, layers: list[Edges], live: list[Any]) -> Any:
        """Each state takes the least number that leads to it. Those of one cycle so agree."""
        blocks, before = np.arange(live[0].sum()), None
        while not np.array_equal(before, before := blocks):  # type: ignore[arg-type]
            for edges in layers:
                self._spend(edges.size // 16)
                earlier, blocks = blocks, np.full(edges.size, len(before))
                np.minimum.at(blocks, edges.targets, earlier[edges.sources])
            blocks = np.minimum(blocks, before)
        return blocks

    def sampled_states(self) -> float:
        """About the number of states before a step, from the overlap of two random samples of them."""
        board, period = self._board, len(self._board.period)
        steps = period * (4 + 2 * self._width // period)
        if board.ends is None or (self._first + steps) * self._slowness > _MOST_SAMPLED_STEPS:
            return self.most_states()
        chance, samples = np.random.default_rng(0), []
        for _ in range(2):
            masks = self._starts()
            for at in (*range(self._first), *islice(cycle(range(self._first, self._last)), steps)):
                masks = chance.permutation(self._successors(at, masks))[:_SAMPLE]
            samples.append(set(masks.tolist()))
        if shared := len(samples[0] & samples[1]):
            return _SAMPLING_BIAS * len(samples[0]) * len(samples[1]) / shared
        return self.most_states() if all(samples) else _SAMPLE

    def most_states(self) -> float:
        """If all that the open columns allow were reached."""
        board = self._board
        bits = min(_HOPELESS_BITS, self._component.open_columns + board.carried)
        if board.ends is None:
            return 2.0 ** (bits + (bits - board.carried) * self._remembers)
        return float(math.comb(bits, bits // 2)) if board.period[0].due else 2.0**bits
