"""An order in which to enter the rows and columns, so that those still open fall into few kinds.

A line is open from when it enters until its last neighbour has entered. Open lines are of one kind if they have the
same entries in all the lines still to come. Kinds never split: they merge, as the lines that told them apart enter.
A state holds, for each kind, the number of its lines that wait for a partner, each in a field of one integer.
"""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, count
from typing import NamedTuple

from flint import fmpz_poly

from bandperm._arithmetic.rings import Element
from bandperm._base.watching import checkpoint, watched
from bandperm._trellis.sums import Frontier

MOST_LINES = 2**12 - 1  # the search is quadratic in them
COUNT_MASK = MOST_LINES
_FIELD_BITS = COUNT_MASK.bit_length() + 1  # the highest bit shows a count that is past its cap
_MOST_KINDS = 24  # so many leave little to gain over a bit for each line
_MOST_SINGLES = 10  # if more are open and no two of them are alike, as in a random matrix, the search ends
_MOST_STATES = 2**32
_WEIGHTS_PER_LINE = 4  # with more, on average, the kinds would be too many for a large matrix


class Pick(NamedTuple):
    """The entering line takes a waiting line of one kind."""

    shift: int  # of the kind's field before the step
    unit: int  # 1 in its field after the step
    cap: int  # the most that may be waiting
    weight: Element


class Step(NamedTuple):
    vertex: int
    unit: int  # 1 in the field of its kind
    picks: list[Pick]
    # The shift of a field, and what each of its lines adds to the state by moving.
    merges: list[tuple[int, int]]
    # No more lines of a kind can wait than it has neighbours to come. If more do, (state + slack) & guards is not 0.
    slack: int
    guards: int


class Order(NamedTuple):
    """States are counted as if all could be reached."""

    steps: list[Step]
    kinds: int  # the most at one time
    states: float  # the most at one time
    all_states: float
    operations: float


class Signatures:
    """Each line as an integer. The weights are numbered, and plane p has bit p of the number at each neighbour."""

    def __init__(self, frontier: Frontier, numbers: dict[int, int]) -> None:
        self.vertices = list(frontier.graph)
        size, planes = len(self.vertices), max(numbers.values(), default=1).bit_length()
        self.places = {vertex: place for place, vertex in enumerate(self.vertices)}
        self.all_planes = sum(1 << plane * size for plane in range(planes))
        self._first_plane = (1 << size) - 1
        self._folds = [size << k for k in range((planes - 1).bit_length())]
        spread = {
            number: sum((number >> plane & 1) << plane * size for plane in range(planes))
            for number in watched(set(numbers.values()))
        }
        self.of = {
            vertex: sum(spread[numbers[id(weight)]] << self.places[end] for end, weight in line.items())
            for vertex, line in watched(frontier.graph.items())
        }

    def lines(self, signature: int) -> int:
        """A bit for each neighbour. Of a ^ b, for each line in which a and b differ."""
        for fold in self._folds:
            signature |= signature >> fold
        return signature & self._first_plane


def signatures_of(frontier: Frontier) -> Signatures | None:
    """None if the weights are too many: an entering line meets only one for each kind."""
    keys: dict[Hashable, int] = {}
    numbers: dict[int, int] = {}  # by id, since equal entries are mostly one object
    for row in watched(frontier.block.rows):
        for identity, weight in zip(map(id, row.values()), row.values()):
            if identity not in numbers:
                numbers[identity] = keys.setdefault(frontier.block.key(weight), len(keys) + 1)
        if len(keys) > _WEIGHTS_PER_LINE * (frontier.block.height + frontier.block.width):
            return None
    return Signatures(frontier, numbers)


@dataclass
class _Kind:
    vertex: int  # any one of its lines
    shift: int
    size: int = 1
    cap: int = 0


class _Entering:
    """The kinds of the open lines, as one line after another enters."""

    def __init__(self, frontier: Frontier, signatures: Signatures) -> None:
        self.frontier, self.signatures = frontier, signatures
        self.kinds: dict[int, _Kind] = {}  # by their signature in the lines to come
        self.coming = dict(signatures.of)
        self.kept = -1  # a mask of the lines to come, in all planes
        self.rows = self.columns = 0  # how many have entered

    def enter(self, vertex: int) -> Step:
        signatures, line = self.signatures, self.frontier.graph[vertex]
        self.kept &= ~(signatures.all_planes << signatures.places[vertex])
        self.rows, self.columns = self.rows + (vertex >= 0), self.columns + (vertex < 0)
        used = {kind.shift for kind in self.kinds.values()}
        own = _Kind(vertex, next(shift for shift in count(_FIELD_BITS, _FIELD_BITS) if shift not in used))
        # Lines with no neighbour to come go to the lowest field, whose cap is 0.
        merged, picks, merges = {0: _Kind(vertex, 0, 0)}, [], []
        for signature, kind in self.kinds.items():
            target = merged.setdefault(signature & self.kept, kind)
            if kind.vertex in line:
                picks.append(Pick(kind.shift, 1 << target.shift, kind.cap, line[kind.vertex]))
            if target is not kind:
                target.size += kind.size
                merges.append((kind.shift, (1 << target.shift) - (1 << kind.shift)))
        target = merged.setdefault(self.coming.pop(vertex) & self.kept, own)
        target.size += target is not own
        slack = guards = 0
        for signature, kind in merged.items():
            kind.cap = min(kind.size, signatures.lines(signature).bit_count())
            slack, guards = slack | COUNT_MASK - kind.cap << kind.shift, guards | COUNT_MASK + 1 << kind.shift
        del merged[0]
        self.kinds = merged
        return Step(vertex, 1 << target.shift, picks, merges, slack, guards)

    def state_count(self) -> int:
        """Each pick pairs a row with a column. So rows that wait or stay free, less such columns, is a known number."""
        ways, lowest = fmpz_poly(1), 0  # by the waiting rows less the waiting columns, from `lowest` on
        for kind in self.kinds.values():
            ways *= fmpz_poly([1] * (kind.cap + 1))
            lowest -= kind.cap if kind.vertex < 0 else 0
        surplus = self.rows - self.columns - lowest
        low = surplus - (0 if self.frontier.is_full else self.rows)
        high = surplus + (0 if self.frontier.is_perfect else self.columns)
        return max(1, int(ways.truncate(max(0, high + 1)).right_shift(max(0, low))(1)))

    def next_vertex(self, reluctance: float) -> int:
        """One that tells the two closest kinds apart, or else the line that comes closest to joining a kind.

        The first is preferred unless its kinds are `reluctance` times as far apart. The lines that are done
        count as a kind, with the signature 0.
        """
        lines, kept = self.signatures.lines, self.kept
        sides = [[0, *(s for s, kind in self.kinds.items() if (kind.vertex < 0) == side)] for side in (0, 1)]
        differences = (lines(a ^ b) for side in sides for a, b in combinations(side, 2))
        apart = min(differences, key=int.bit_count, default=0)
        candidates: Iterable[int] = self.coming

        def distance(vertex: int) -> int:
            own = self.coming[vertex] & kept
            return min([lines(own ^ other).bit_count() for other in sides[vertex < 0]])

        if not 0 < apart.bit_count() <= reluctance:
            nearest = min(candidates, key=distance)
            if not 0 < apart.bit_count() <= reluctance * distance(nearest):
                return nearest
        return min(self._vertices_in(apart), key=distance)

    def _vertices_in(self, mask: int) -> Iterator[int]:
        while mask:
            place = mask.bit_length() - 1
            yield self.signatures.vertices[place]
            mask ^= 1 << place


def greedy_order(
    frontier: Frontier, signatures: Signatures, reluctance: float, most_operations: float
) -> Order | None:
    """None once it has too many kinds, states or operations."""
    entering, steps = _Entering(frontier, signatures), []
    kinds, states, peak, all_states, operations = 0, 1, 1, 0, 0
    while entering.coming:
        checkpoint()
        step = entering.enter(entering.next_vertex(reluctance))
        steps.append(step)
        moves = 1 + len(step.picks) + (frontier.free_weight(step.vertex) != 0)
        all_states, operations = all_states + states, operations + states * moves
        states = min(states * moves, entering.state_count())
        kinds, peak = max(kinds, len(entering.kinds)), max(peak, states)
        if kinds > _MOST_KINDS or peak > _MOST_STATES or operations > most_operations:
            return None
        if _MOST_SINGLES < len(entering.kinds) == sum(kind.size for kind in entering.kinds.values()):
            return None
    return Order(steps, kinds, peak, all_states, operations)
