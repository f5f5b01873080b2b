"""The parts of a family as people type them: a grid's moves, defects, and the size in terms of n."""

import math
import re
from collections.abc import Iterable
from typing import Any

from bandperm._base.band import Position
from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._formats.numbers import parse_integer, parse_labelled_value, plain_minus

# Patterns are compiled when first used, since most commands need none. They see single spaces only.
_INDEX = r"[+-]?[0-9]{1,600}"
_PAIR = rf"\(? ?(?P<first>{_INDEX}) ?, ?(?P<second>{_INDEX}) ?\)?(?: ?[=:](?P<value>.*))?"
# A move starts with "integer,", which no denominator does: so a weight may be a fraction.
_BETWEEN_MOVES = rf"(?: ?/ ?| or | )(?=\(?{_INDEX} ?,)"
_COUNT = r"[0-9]{1,30}(?:[eE][0-9]{1,3}|\^[0-9]{1,3})?"
_SIZE_TERM = (
    rf" ?(?P<sign>[+-]?) ?(?:(?:(?P<before>{_COUNT}) ?\*? ?)?(?:n|\((?P<inner>[^()]*)\))"
    rf"(?: ?\* ?(?P<after>{_COUNT}))?|(?P<constant>{_COUNT})) ?"
)


def parse_moves(text: str) -> dict[Position, Any]:
    """Moves "along,across" or "along,across=weight", between slashes or, as in the OEIS, spaces and "or".

    >>> parse_moves("0,1/-1,0=1/2/1,1=a")
    {(0, 1): 1, (-1, 0): Fraction(1, 2), (1, 1): 'a'}
    """
    form = "ALONG,ACROSS or ALONG,ACROSS=WEIGHT; with --grid, give moves such as 0,1/0,-1/1,0=2"
    return _entries(_split_moves(text), "move", form, default="1")


def looks_like_moves(text: str) -> bool:
    parts = _split_moves(text)
    return len(parts) > 1 and all(re.fullmatch(_PAIR, part) for part in parts)


def parse_defects(texts: Iterable[str]) -> dict[Position, Any]:
    """
    >>> parse_defects(["-1,0=7"])
    {(-1, 0): 7}
    """
    form = "ROW,COLUMN=VALUE, such as -1,0=7; give --defect once for each"
    return _entries(map(_tidy, texts), "defect", form, default=None)


def parse_size(text: str) -> tuple[int, int]:
    """The step and the shift of step·n + shift.

    >>> parse_size("2n-1"), parse_size("3*(n + 1)")
    ((2, -1), (3, 3))
    """
    step, shift = _linear(_tidy(text), text)
    if step < 1:
        raise InputError(f"{brief(text)} does not grow with n, as n+1 or 2*n do; for one size use -n")
    return step, shift


def _linear(body: str, text: str) -> tuple[int, int]:
    step = shift = position = 0
    while position < len(body) or not position:
        term = re.compile(_SIZE_TERM).match(body, position)
        if not term or (position and not term["sign"]):
            raise InputError(
                f"{brief(text)} is not linear in n with integer coefficients, as n+1, 2*n or 3*(n-1) are"
            )
        factor = math.prod(parse_integer(term[part] or "1") for part in ("before", "after", "constant"))
        factor *= -1 if term["sign"] == "-" else 1
        if term["inner"] is not None:
            slope, constant = _linear(term["inner"], text)
        else:
            slope, constant = (0, 1) if term["constant"] else (1, 0)
        step, shift, position = step + factor * slope, shift + factor * constant, term.end()
    return step, shift


def _tidy(text: str) -> str:
    return " ".join(plain_minus(text).split())


def _split_moves(text: str) -> list[str]:
    return re.split(_BETWEEN_MOVES, _tidy(text))


def _entries(texts: Iterable[str], what: str, form: str, default: str | None) -> dict[Position, Any]:
    entries: dict[Position, Any] = {}
    for text in texts:
        pair = re.fullmatch(_PAIR, text)
        typed = pair and (default if pair["value"] is None else pair["value"])
        if not pair or not typed or "," in typed:
            raise InputError(f"the {what} {brief(text)} is not {form}")
        position = int(pair["first"]), int(pair["second"])
        value = parse_labelled_value(typed, f"the {what} {brief(position)}")
        if entries.setdefault(position, value) != value:
            raise InputError(f"the {what} {brief(position)} is given twice, with different values")
    return entries
