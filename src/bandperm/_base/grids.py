"""The permutations of the cells of a grid, as a band with periodic diagonals."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from bandperm._base.band import MOST_PHASES, Band, names_in
from bandperm._base.errors import InputError, LimitError
from bandperm._base.kinds import Value, by_label, checked_entry, checked_integer, checked_list
from bandperm._base.printable import brief

WRAPS = ("along", "across", "both")


def grid(width: int, moves: Any, *, wrap: str | None = None, background: Any = 0) -> Band:
    """The cells of an n × `width` grid, each making one move (along, across); cells are numbered row by row.

    `moves` is a list, or a mapping {move: weight}. A move that leaves the grid is absent, unless that direction
    wraps: `wrap` is "along", "across" or "both".

    >>> grid(2, {(0, 1): 2, (1, 0): 3}).matrix(2).tolist()
    [[0, 2, 3, 0], [0, 0, 0, 3], [0, 0, 0, 2], [0, 0, 0, 0]]
    """
    width = checked_integer(width, "the width", 1)
    if wrap is not None and not (isinstance(wrap, str) and wrap in WRAPS):
        raise InputError(f'wrap is "along", "across", "both" or None, not {brief(wrap)}')
    moves = by_label(moves, "the moves")
    listed = (
        moves.items() if isinstance(moves, Mapping) else ((x, 1) for x in checked_list(moves, "the moves"))
    )
    weights: dict[tuple[int, int], Value] = {}
    for given, weight in listed:
        move, weight = _checked_move(given), checked_entry(weight, f"the weight of the move {brief(given)}")
        if weights.setdefault(move, weight) != weight:
            raise InputError(f"the move {brief(move)} is given twice, with different weights")
    if width * max(1, len(weights)) > MOST_PHASES:
        raise LimitError(
            f"a grid's width times its moves goes up to {MOST_PHASES}; this one is {brief(width)} wide"
        )

    diagonals: dict[int, list[Value]] = defaultdict(lambda: [None] * width)
    for (along, across), weight in weights.items():
        for cell in range(width):
            target = (cell + across) % width if wrap in ("across", "both") else cell + across
            if 0 <= target < width:
                items = diagonals[along * width + target - cell]
                if items[cell] is not None and items[cell] != weight:
                    raise InputError(
                        f"at width {width} the move {brief((along, across))} wraps onto another, with different"
                        f" weights {brief(weight)} and {brief(items[cell])}"
                    )
                items[cell] = weight
    background = checked_entry(background, "the background")
    return Band(
        "circulant" if wrap in ("along", "both") else "toeplitz",
        tuple(
            (offset, tuple(diagonals[offset]) if width > 1 else diagonals[offset][0])
            for offset in sorted(diagonals)
        ),
        background,
        names=names_in([*weights.values(), background]),
        width=width,
        moves=tuple(sorted(weights.items(), key=lambda item: item[0])),
        wrap=wrap,
    )


def _checked_move(move: Any) -> tuple[int, int]:
    if (not isinstance(move, tuple | list) and getattr(move, "ndim", 0) != 1) or len(move) != 2:
        raise InputError(f"a move is (along, across), not {brief(move)}")
    along, across = (checked_integer(part, "each part of a move") for part in move)
    return along, across
