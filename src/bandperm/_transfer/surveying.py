"""What the live automata of a board will cost: from true counts where those come cheaply, or else from samples."""

from __future__ import annotations

import math
from collections import Counter
from contextlib import suppress
from typing import TYPE_CHECKING

from bandperm._arithmetic.rings import ExactRing
from bandperm._costs import transfer as costs
from bandperm._costs.machine import WORD_SECONDS
from bandperm._runtime.work import Work
from bandperm._transfer.components import Component

if TYPE_CHECKING:
    from bandperm._transfer.wiedemann import Walker

# What counting one component truly may take, in states followed through one step.
COUNTING_BUDGET = 400_000


class Survey:
    """Of one component. It keeps the automaton, if counting has built it."""

    def __init__(
        self, ring: ExactRing, component: Component, work: Work, budget: float, samples: bool = True
    ) -> None:
        from bandperm._transfer.live_states import Explorer, OverBudget

        self._ring, self._component, self._graph, board = ring, component, None, component.board
        self.is_trace, self.period, steps = board.is_trace, len(board.period), len(board.steps)
        with suppress(OverBudget):
            self._graph = Explorer(component, work, budget).graph()
        if (graph := self._graph) is not None:
            self.states, self._exploring_seconds, self._graph_bytes = float(graph.size), 0.0, 0.0
            self._edges = float(sum(len(x.sources) for x in graph.period + graph.tail))
            self._blocks: list[float] = list(Counter(graph.blocks.tolist()).values()) if self.is_trace else []
        else:
            explorer = Explorer(component, work)
            self.states = explorer.sampled_states() if samples else explorer.most_states()
            self._exploring_seconds = steps * (self.states + costs.ARRAY_CALL_STATES) * explorer.state_seconds
            self._graph_bytes = steps * self.states * explorer.state_bytes
            self._edges = costs.LIVE_EDGES * self.states * (steps - len(board.head))
            self._blocks = [self.states / 4] * 2
        rows = (board.period[row].picks for row in component.rows)
        # The sums of a row's weights overstate the growth: most columns are taken.
        self.lap_bits = sum(max(0.3, ring.log_size(board.weights[k] for _, k in picks) - 1) for picks in rows)
        self._lap_calls = (steps - len(board.head)) * costs.LAYER_SECONDS

    @property
    def order(self) -> float:
        """About the degree of the minimal polynomial."""
        return 1 + (self.states if self.is_trace else min(self.states, costs.ORDER_SCALE * self.states**0.3))

    def walking_seconds(self, periods: float, addition_seconds: float) -> float:
        return self._exploring_seconds + (periods + 1) * (self._lap_calls + self._edges * addition_seconds)

    def function_seconds(self, longest: float = math.inf) -> float:
        if self.is_trace:
            words = 1 + self.lap_bits * max(self._blocks, default=0) / 64
            charpolys = costs.CHARPOLY_SECONDS * words * sum(size**3 for size in self._blocks)
            return self.walking_seconds(sum(self._blocks), costs.OBJECT_EDGE_SECONDS) + charpolys
        periods = min(longest, 3 * self.order)
        words = periods * self.lap_bits / 128 * (1 + self.lap_bits / len(self._component.rows) / 30)
        return self.walking_seconds(periods, costs.OBJECT_EDGE_SECONDS + 4 * words * WORD_SECONDS)

    def bytes(self, value_bytes: float) -> float:
        vectors = costs.WALKED_VECTORS * (max(self._blocks, default=0) if self.is_trace else 1)
        return self._graph_bytes + vectors * self.states * (costs.OBJECT_BYTES + value_bytes)

    def function_bytes(self, longest: float = math.inf) -> float:
        return self.bytes(self.lap_bits / 8 * (1 if self.is_trace else min(longest, 2 * self.order)))

    def walker(self, work: Work) -> Walker:
        from bandperm._transfer.live_states import Explorer
        from bandperm._transfer.wiedemann import Walker

        graph = self._graph or Explorer(self._component, work).graph()
        return Walker(self._ring, graph, self._component.board.weights, work)
