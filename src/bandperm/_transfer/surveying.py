"""What the live automata of a board will cost: from true counts where those come cheaply, or else from samples."""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING

from bandperm._arithmetic.ratios import Ratio
from bandperm._arithmetic.rings import ExactRing
from bandperm._base.errors import Declined
from bandperm._base.memory import bytes_text, fits_in_memory
from bandperm._costs import transfer as costs
from bandperm._costs.machine import WORD_SECONDS
from bandperm._runtime.work import Work, seconds_text
from bandperm._transfer.components import Component

if TYPE_CHECKING:
    from bandperm._transfer.live_states import LiveGraph
    from bandperm._transfer.wiedemann import Walker

# What counting one component truly may take, in states followed through one step.
COUNTING_BUDGET = 400_000
_LUMPING_FROM_EDGES, _PROBING_FROM_EDGES = 5000, 2000
_LENIENCE = 2  # work that has begun goes on, though its estimate passes the time left by this factor


class Survey:
    """Of one component. It keeps the automaton, if counting has built it."""

    def __init__(
        self, ring: ExactRing, component: Component, work: Work, budget: float, samples: bool = True
    ) -> None:
        from bandperm._transfer.live_states import Explorer, OverBudget

        self._ring, self._component, board = ring, component, component.board
        self._is_trace, self.period, steps = board.is_trace, len(board.period), len(board.steps)
        self._graph: LiveGraph | None = None
        rows = (board.period[row].picks for row in component.rows)
        # The sums of a row's weights overstate the growth: most columns are taken.
        self._lap_bits = sum(
            max(0.3, ring.log_size(board.weights[k] for _, k in picks) - 1) for picks in rows
        )
        self._lap_calls = (steps - len(board.head)) * costs.LAYER_SECONDS
        try:
            self._count(Explorer(component, work, budget).graph())
        except OverBudget:
            explorer = Explorer(component, work)
            self.states = explorer.sampled_states() if samples else explorer.most_states()
            self._exploring_seconds = steps * (self.states + costs.ARRAY_CALL_STATES) * explorer.state_seconds
            self._graph_bytes = steps * self.states * explorer.state_bytes
            self._edges = costs.LIVE_EDGES * self.states * (steps - len(board.head))
            self._blocks = [self.states / 4] * 2
            self.order = self._likely_order()

    def _count(self, graph: LiveGraph) -> None:
        self._graph, self._exploring_seconds, self._graph_bytes = graph, 0.0, 0.0
        self.states = float(graph.size)
        self._edges = float(sum(len(x.sources) for x in graph.period + graph.tail))
        self._blocks = list(map(float, Counter(graph.blocks.tolist()).values())) if self._is_trace else []
        self.order = self._likely_order()

    def _likely_order(self) -> float:
        """The degree of the minimal polynomial. It is a hopeful guess, which `function` checks."""
        if self._is_trace or self.period == 1:  # without a period, few eigenvalues repeat
            return 1 + self.states
        return 1 + min(self.states, costs.ORDER_SCALE * math.pow(self.states, 0.3))

    def walking_seconds(self, periods: float, addition_seconds: float) -> float:
        return self._exploring_seconds + (periods + 1) * (self._lap_calls + self._edges * addition_seconds)

    def function_seconds(self, longest: float = math.inf) -> float:
        if self._is_trace:
            words = 1 + self._lap_bits * max(self._blocks, default=0) / 64
            charpolys = costs.CHARPOLY_SECONDS * words * sum(size**3 for size in self._blocks)
            return self.walking_seconds(sum(self._blocks), costs.OBJECT_EDGE_SECONDS) + charpolys
        periods = min(longest, 3 * self.order)
        words = periods * self._lap_bits / 128 * (1 + self._lap_bits / len(self._component.rows) / 30)
        return self.walking_seconds(periods, costs.OBJECT_EDGE_SECONDS + 4 * words * WORD_SECONDS)

    def bytes(self, value_bytes: float) -> float:
        vectors = costs.WALKED_VECTORS * (max(self._blocks, default=0) if self._is_trace else 1)
        return self._graph_bytes + vectors * self.states * (costs.OBJECT_BYTES + value_bytes)

    def function_bytes(self, longest: float = math.inf) -> float:
        return self.bytes(self._lap_bits / 8 * (1 if self._is_trace else min(longest, 2 * self.order)))

    def walker(self, work: Work) -> Walker:
        from bandperm._transfer.live_states import Explorer
        from bandperm._transfer.lumping import lumped
        from bandperm._transfer.wiedemann import Walker

        self._count(graph := self._graph or Explorer(self._component, work).graph())
        if self._edges >= _LUMPING_FROM_EDGES and not self._is_trace:
            self._count(graph := lumped(graph, work))
        return Walker(self._ring, graph, self._component.board.weights, work)

    def function(self, work: Work, longest: float = math.inf) -> Ratio:
        """As `Walker.function`. It declines as soon as the true states or the true order are out of reach."""
        walker = self.walker(work)
        is_open = not self._is_trace and self._edges > _PROBING_FROM_EDGES and longest > 3 * self.order
        for order in walker.least_orders() if is_open else [self.order]:
            self.order = order
            seconds, memory = self.function_seconds(longest), self.function_bytes(longest)
            if seconds > 1 + _LENIENCE * work.seconds_left or not fits_in_memory(memory):
                what = f"a transfer matrix of {self.states:.0f} states"
                if is_open:
                    what += f" and an order of {self.order} or more"
                raise Declined(f"{what} would take {seconds_text(seconds)} and {bytes_text(memory)} at least")
            if longest <= 3 * self.order:
                break
        return walker.function(longest)
