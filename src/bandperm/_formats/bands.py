"""Bands as people type them: `2,3,5`, `0:0,5:0`, or a name such as `menage`."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from bandperm._base.band import Band, Shape, circulant, toeplitz
from bandperm._base.errors import BandpermError, InputError
from bandperm._base.printable import brief
from bandperm._formats.numbers import parse_integer, parse_value


@dataclass(frozen=True)
class NamedBand:
    name: str
    entry: str  # in the OEIS
    shape: Shape
    zeros: int
    first: int  # the entry's first index
    conventions: tuple[tuple[int, int], ...] = ()  # (n, term) where the entry's term is not the permanent


NAMED_BANDS = (
    NamedBand("derangements", "A000166", "circulant", 1, 0),
    NamedBand("menage", "A000179", "circulant", 2, 0, conventions=((1, -1),)),
    NamedBand("straight-menage", "A000271", "toeplitz", 2, 0),
    NamedBand("3-menage", "A000183", "circulant", 3, 1),
    NamedBand("straight-3-menage", "A001887", "toeplitz", 3, 0),
)


def named_band(text: str) -> NamedBand | None:
    def key(name: str) -> str:
        return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", name.lower())).removesuffix("s")

    if re.search("[,:]", text):
        return None
    return next((named for named in NAMED_BANDS if key(text) in (key(named.name), key(named.entry))), None)


def parse_band(text: str, *, unwrapped: bool = False, offset: int = 0, background: str | None = None) -> Band:
    """
    >>> parse_band("-1, 1/2, a")
    circulant({0: -1, 1: Fraction(1, 2), 2: 'a'}, background=1)
    """
    options: dict[str, Any] = (
        {} if background is None else {"background": _labelled(background, "the background")}
    )
    if named := named_band(text):
        if options or offset or (unwrapped and named.shape == "circulant"):
            raise InputError(
                f"{named.name} fixes the shape, offset and background; list the values to change them"
            )
        return (toeplitz if named.shape == "toeplitz" else circulant)([0] * named.zeros)
    if re.fullmatch(r"\s*(A[0-9]{6}|(?!nan|inf)[\w -]*[^\W\d]{3}[\w -]*)\s*", text, re.IGNORECASE):
        known = ", ".join(f"{named.name} ({named.entry})" for named in NAMED_BANDS)
        raise InputError(f"{brief(text)} is neither a list of values nor one of the known names: {known}")
    build = toeplitz if unwrapped else circulant
    body = text.strip()
    if body == "[]":
        return build([], **options)
    is_bracketed = body[:1] + body[-1:] in ("[]", "{}") or re.fullmatch(r"\([^()]*\)", body)
    entries = (body[1:-1] if is_bracketed else body).split(",")
    for place, entry in enumerate(entries, 1):
        if not entry.strip():
            raise InputError(f"entry {place} of the band {brief(text)} is empty")
    with_offsets = [":" in entry for entry in entries]
    if not any(with_offsets):
        values = [_labelled(entry, f"entry {place} of the band") for place, entry in enumerate(entries, 1)]
        return build(values, offset=offset, **options)
    if not all(with_offsets) or offset:
        raise InputError(
            "give offset:value for every entry, or plain values with --offset, but do not mix the two"
        )
    diagonals = {}
    for entry in entries:
        before, _, after = entry.partition(":")
        key = parse_integer(before)
        if key in diagonals:
            raise InputError(f"offset {brief(key)} is given twice")
        diagonals[key] = _labelled(after, f"diagonal {brief(key)}")
    return build(diagonals, **options)


def _labelled(text: str, what: str) -> Any:
    try:
        return parse_value(text.strip())
    except BandpermError as error:
        raise type(error)(f"{what}: {error}") from None
