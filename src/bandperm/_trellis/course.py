"""A sketch and the rules of a question, as the passes that answer it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from bandperm._base.arrays import Array, Floats, Indices, np
from bandperm._base.caching import cached_property
from bandperm._runtime.work import Work
from bandperm._tasks.minors import Marginals, asked_rows
from bandperm._tasks.numbers import Numbers
from bandperm._trellis.engine import Engine, Schedule
from bandperm._trellis.layout import END, FIRST, KEY_BITS, LINE, NONE, ONE, WEIGHT, ZERO
from bandperm._trellis.rules import Rules
from bandperm._trellis.steps import Cells, Sketch, Trellis


class Program(NamedTuple):
    """The passes of one question. It holds arrays only, so that it can be sent to another machine."""

    weight_of: Indices
    shift: int  # of the count of picks in a key
    wanted: Indices | None = None  # the moves whose slopes are asked for
    probes: Sequence[tuple[int, int]] = ()  # the moves of each row that is probed, the free one first
    has_whole: bool = True

    def run(self, engine: Engine, endings: Sequence[Array], work: Work) -> Array:
        """Return the sum for each count of picks; or else the whole sum, if asked for, and then the slopes.

        The first endings are those of the whole sum, and the second those of a minor.
        """
        if self.wanted is None:
            last, sums = engine.forward(self.weight_of, work), engine.zeros(len(endings[0]))
            sums[(last.keys >> self.shift).astype(np.int64)] = last.values
            return sums
        found, count = [], len(self.probes) + self.has_whole
        if self.has_whole:
            wanted = self.wanted[:0] if self.probes else self.wanted
            found.append(
                engine.backward(self.weight_of, endings[0], self.shift, wanted, work.part(0, 1 / count))
            )
        for first, end in self.probes:
            weight_of, share = self.weight_of.copy(), work.part(len(found) / count, (len(found) + 1) / count)
            weight_of[first], weight_of[first + 1 : end] = ONE, ZERO
            found.append(engine.backward(weight_of, endings[1], self.shift, self.wanted, share)[1:])
        return np.concatenate(found)


@dataclass(frozen=True, eq=False)
class Course:
    rules: Rules
    sketch: Sketch
    bits: int | None = None  # on a background, terms that lie this far below the first are left out

    def to_bits(self, bits: int | None) -> Course:
        return replace(self, bits=bits) if self.rules.counts_picks else self

    @cached_property
    def most_picks(self) -> int:
        return self.rules.most_picks(self.bits)[0] if self.rules.counts_picks else 0

    @cached_property
    def states(self) -> Floats:
        return self.sketch.states * self.rules.growth(self.sketch, self.most_picks)

    @cached_property
    def edges(self) -> Floats:
        return self.sketch.edges * (self.states / self.sketch.states)

    def schedule(self, state_bytes: float) -> Schedule:
        return Schedule(self.states, self.edges, state_bytes)

    @property
    def has_machine_keys(self) -> bool:
        return self.rules.key_bits(self.sketch, self.most_picks) <= KEY_BITS

    @property
    def weights(self) -> tuple[Numbers, Numbers]:
        """Those that follow 1 and 0."""
        return self.sketch.entries, self.rules.free_weights

    @property
    def backward_passes(self) -> int:
        if not self.rules.is_probed:
            return int(self.rules.asks_minors)
        return len(asked_rows(self.rules.task)) + isinstance(self.rules.task.question, Marginals)

    @property
    def output_count(self) -> int:
        matrix, task = self.rules.matrix, self.rules.task
        if not self.rules.asks_minors:
            return self.most_picks + 1
        is_listed = isinstance(task.question, Marginals) and not self.rules.is_probed
        return 1 + (matrix.entry_count if is_listed else len(asked_rows(task)) * matrix.shape[1])

    @cached_property
    def trellis(self) -> Trellis:
        return self.rules.finished(self.sketch, self.most_picks)

    @cached_property
    def cells(self) -> Cells:
        """Those whose slopes the program gives."""
        if not self.rules.is_probed:
            assert self.sketch.cells is not None
            return self.sketch.cells()
        rows, width = np.array(asked_rows(self.rules.task)), self.rules.matrix.width
        ones = np.ones(len(rows) * width, np.int64)
        return Cells(rows.repeat(width), np.tile(np.arange(width), len(rows)), ones, ones)

    @cached_property
    def program(self) -> Program:
        rules, trellis, height = self.rules, self.trellis, self.rules.matrix.height
        weight_of = np.array(trellis.moves[:, WEIGHT], np.int64)
        shift = trellis.bits - (max(1, self.most_picks.bit_length()) + 1) * rules.counts_picks
        if not rules.asks_minors:
            return Program(weight_of, shift)
        if not rules.is_probed:
            move_of = np.zeros(2 + sum(map(len, self.weights)), np.int64)
            move_of[weight_of] = np.arange(len(weight_of))
            return Program(weight_of, shift, move_of[self.cells.weights])
        steps = trellis.steps[:, [LINE, FIRST, END]].astype(np.int64)
        steps = steps[steps[:, 0] != NONE]
        spans = steps[steps[:, 0].argsort(), 1:]
        weight_of[spans[:height, 0][rules.must_be_taken[:height]]] = ZERO
        probes = [tuple(spans[row].tolist()) for row in asked_rows(rules.task)]
        return Program(
            weight_of, shift, spans[height:, 0], probes, isinstance(rules.task.question, Marginals)
        )
