"""A circulant at one size, in its narrowest form."""

import math
from collections.abc import Sequence
from dataclasses import replace

from bandperm._arithmetic.rings import Element
from bandperm._base.band import item_at
from bandperm._tasks.pattern import Pattern
from bandperm._tasks.route import Cost, Reduction, Routes, in_turn
from bandperm._tasks.task import Task

# Offsets further apart than this are worth a search for a narrower relabelling, of so many trials.
_NARROW = 3
_TRIALS = 20_000


def routes(task: Task, _: float) -> Routes:
    pattern, n = task.terms.pattern, task.largest
    if not pattern.cyclic or task.count > 1:
        return
    residues: dict[int, Element] = {}
    for offset, value in pattern.diagonals.items():
        if offset % n in residues:  # they differ only where one is the background
            pairs = (
                (item_at(value, row), item_at(residues[offset % n], row)) for row in range(pattern.period)
            )
            value = tuple(y if x == pattern.background else x for x, y in pairs)
        residues[offset % n] = value
    forms = [replace(pattern, diagonals=residues).trimmed()]
    residues = forms[0].diagonals
    if 2 * len(residues) > n and not task.rooks and pattern.period == 1:
        # The band fills most of the matrix: its commonest value may be the better background.
        row = [residues.get(offset, pattern.background) for offset in range(n)]
        commonest = max(row[:200], key=row.count)
        if commonest != pattern.background:
            forms.insert(0, replace(pattern, diagonals=dict(enumerate(row)), background=commonest))
    narrowed = [_narrowed(form.trimmed(), n) for form in forms]
    if narrowed != [pattern]:
        yield from (Reduction(Cost(), in_turn, [task.of(form)]) for form in narrowed)


def _narrowed(pattern: Pattern, n: int) -> Pattern:
    """The circulant of size n on the shortest arc of offsets.

    Renumbering rows and columns by p → u·p, for a unit u, multiplies each offset by u;
    rotating the columns adds a constant to each.
    """
    offsets = list(pattern.diagonals)
    if not offsets:
        return pattern
    best = _on_arc(offsets, 1, n)
    if _width(best) > _NARROW and len(offsets) < 100 and pattern.is_plain:
        inverses = [pow(d, -1, n) for x in offsets if math.gcd(d := x - offsets[0], n) == 1]
        units = (u for u in range(2, min(n // 2, _TRIALS // len(offsets)) + 1) if math.gcd(u, n) == 1)
        best = min([best, *(_on_arc(offsets, u, n) for u in (*inverses, *units))], key=_width)
    if pattern.is_plain:
        # Some unit takes the common stride of the offsets to its gcd with n.
        lowest, stride = min(best), _stride(best)
        best = [(offset - lowest) // stride * math.gcd(stride, n) for offset in best]
    elif 2 * min(best) > n:  # defects pin the columns, so the offsets must stay near the main diagonal
        best = [offset - n for offset in best]
    moved = sorted(zip(best, pattern.diagonals.values()), key=lambda pair: pair[0])
    return replace(pattern, diagonals=dict(moved))


def _on_arc(offsets: Sequence[int], unit: int, n: int) -> list[int]:
    """The multiples, as representatives that leave out the widest gap."""
    residues = [offset * unit % n for offset in offsets]
    rising = sorted(residues)
    _, first = max((after - before, -after) for before, after in zip([rising[-1] - n, *rising], rising))
    return [residue + n if residue < -first else residue for residue in residues]


def _width(offsets: Sequence[int]) -> int:
    return (max(offsets) - min(offsets)) // _stride(offsets) + 1


def _stride(offsets: Sequence[int]) -> int:
    return math.gcd(*(offset - offsets[0] for offset in offsets)) or 1
