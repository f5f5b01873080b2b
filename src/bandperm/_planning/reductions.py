"""Simpler bands that have the same permanents at the sizes asked for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bandperm._arithmetic.task import Grid, Pattern, Task

# Offsets further apart than this are worth a search for a narrower relabelling, of so many trials.
_NARROW = 3
_TRIALS = 20_000


def variants(task: Task) -> Iterator[Task]:
    """Tasks with the same results, in the form that engines expect. `task` may list any diagonals."""
    pattern, n = task.source, task.largest
    if isinstance(pattern, Grid):
        yield task
    elif not pattern.cyclic or n == 0:
        inside = {offset: value for offset, value in pattern.diagonals.items() if abs(offset) < n}
        yield replace(task, source=without_background(replace(pattern, diagonals=inside)))
    elif task.count > 1:
        yield replace(task, source=without_background(pattern))
    else:
        residues = {offset % n: value for offset, value in pattern.diagonals.items()}
        forms = [replace(pattern, diagonals=residues)]
        if 2 * len(residues) > n and not task.rooks:
            # The band fills most of the matrix: its commonest value may be the better background.
            row = [residues.get(offset, pattern.background) for offset in range(n)]
            commonest = max(row[:200], key=row.count)
            if commonest != pattern.background:
                forms.append(replace(pattern, diagonals=dict(enumerate(row)), background=commonest))
        for form in forms:
            yield replace(task, source=_narrowed(without_background(form), n))


def without_background(pattern: Pattern) -> Pattern:
    diagonals = {offset: x for offset, x in pattern.diagonals.items() if x != pattern.background}
    return replace(pattern, diagonals=diagonals)


def _narrowed(pattern: Pattern, n: int) -> Pattern:
    """The circulant of size n on the shortest arc of offsets.

    Renumbering rows and columns by p → u·p, for a unit u, multiplies each offset by u;
    rotating the columns adds a constant to each.
    """
    offsets = list(pattern.diagonals)
    if not offsets:
        return pattern
    best = _on_arc(offsets, 1, n)
    if _width(best) > _NARROW and len(offsets) < 100 and not pattern.defects:
        inverses = [pow(d, -1, n) for x in offsets if math.gcd(d := x - offsets[0], n) == 1]
        units = (u for u in range(2, min(n // 2, _TRIALS // len(offsets)) + 1) if math.gcd(u, n) == 1)
        best = min([best, *(_on_arc(offsets, u, n) for u in (*inverses, *units))], key=_width)
    if not pattern.defects:
        # Some unit takes the common stride of the offsets to its gcd with n.
        lowest, stride = min(best), _stride(best)
        best = [(offset - lowest) // stride * math.gcd(stride, n) for offset in best]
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
