"""The engine in Python: for names, balls, keys of any length, and machines without the compiler."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

from bandperm._arithmetic.rings import Element
from bandperm._base.arrays import Array, Indices, Mask, np, objects, starts_of
from bandperm._base.watching import watched, watching
from bandperm._runtime.work import Work
from bandperm._trellis.engine import Engine, Layer, Tables
from bandperm._trellis.layout import ONE, ZERO

Sums = dict[int, Element]
Kept = tuple[Array, list[Sums]]  # the steps, and the sums before each and after the last


class PlainEngine(Engine):
    """Its weights are elements of any ring."""

    def zeros(self, count: int) -> Array:
        return self.weights[ZERO : ZERO + 1].repeat(count)

    def _edges(self, step: list[int], before: Sums) -> Iterator[tuple[int, int, list[tuple[int, Element]]]]:
        """Yield each move, its change, and the keys that allow it, each with the count of lines that it could take."""
        first, end, slack, guards, _ = step
        for move, (change, mask, shift, _, _) in enumerate(self.trellis.moves[first:end].tolist(), first):
            allowed = (key for key in watched(before) if not (key + change + slack) & guards)
            if mask:
                yield move, change, [(key, (key & mask) >> shift) for key in allowed if key & mask]
            else:
                yield move, change, [(key, 1) for key in allowed]

    def tabulate(self, run: int, before: Layer, weight_of: Indices, work: Work) -> tuple[Kept, Layer]:
        steps, layers = self.steps(run), [dict(zip(before.keys.tolist(), before.values))]
        with watching(work.check):
            for step in steps.tolist():
                work.check()
                old, new = layers[-1], Sums()
                for move, change, edges in self._edges(step, old):
                    weight, is_one = self.weights[weight_of[move]], weight_of[move] == ONE
                    for key, count in watched(edges):
                        term = old[key] if is_one else old[key] * weight
                        term, known = term if count == 1 else term * count, new.get(key + change)
                        new[key + change] = term if known is None else known + term
                layers.append(new)
        keys = sorted(layers[-1])
        return (steps, layers), Layer(np.array(keys, steps.dtype), objects(map(layers[-1].get, keys)))

    def retreat(
        self, kept: Kept, later: Array, weight_of: Indices, is_wanted: Mask, slopes: Array, work: Work
    ) -> Array:
        steps, layers = kept
        rests = dict(zip(sorted(layers[-1]), later))
        with watching(work.check):
            for step, before in zip(reversed(steps.tolist()), reversed(layers[:-1])):
                work.check()
                earlier = dict.fromkeys(before, self.weights[ZERO])
                for move, change, edges in self._edges(step, before):
                    weight, slope, wants = self.weights[weight_of[move]], slopes[move], is_wanted[move]
                    for key, count in watched(edges):
                        rest = rests[key + change] if count == 1 else rests[key + change] * count
                        earlier[key] = earlier[key] + rest * weight
                        if wants:
                            slope = slope + rest * before[key]
                    slopes[move] = slope
                rests = earlier
        return objects(map(rests.get, sorted(rests)))

    def tables(self, kept: Kept) -> Tables:
        steps, layers = kept
        keys = [sorted(layer) for layer in layers[:-1]]
        values = objects(layer[key] for layer, listed in zip(layers, keys) for key in listed)
        starts = starts_of(np.array(list(map(len, keys))))
        return Tables(steps, np.array(list(chain.from_iterable(keys)), steps.dtype), values, starts)
