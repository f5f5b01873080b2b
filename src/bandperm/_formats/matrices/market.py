"""Matrix Market: array or coordinate; integer, real, complex or pattern; with or without a symmetry."""

import re
from fractions import Fraction

from bandperm._base.gaussian import GaussianRational
from bandperm._base.printable import brief
from bandperm._base.watching import watched
from bandperm._formats.matrices import coordinates
from bandperm._formats.matrices.cells import CellReader, rounded
from bandperm._formats.matrices.request import Request, fault
from bandperm._formats.matrices.shapes import Matrix, Number, check_shape
from bandperm._formats.matrices.splitting import Row

# Loose on purpose: taken for a comment, a damaged banner would leave a table of three columns.
_BANNER = re.compile(
    r'^[ \t"]*(?:%%+[ \t]*matrixmarket|%+[ \t]*matrix[ _-]?market(?=[ \t]+matrix\b))(.*)', re.I | re.M
)
_NUMBERS_AN_ENTRY = {"integer": 1, "unsigned-integer": 1, "real": 1, "double": 1, "complex": 2, "pattern": 0}
_BANNER_WORDS = (
    ("matrix",),
    ("array", "coordinate"),
    tuple(_NUMBERS_AN_ENTRY),
    ("general", "symmetric", "skew-symmetric", "hermitian"),
)


def has_banner(text: str) -> bool:
    return "%" in text and _BANNER.search(text) is not None


def read_market(text: str, request: Request) -> Matrix:
    request.require_format("mtx", "text", "entries")
    request.require_no_table_options()
    banner_line, layout, field, symmetry = _banner(text)
    lines = enumerate(map(str.split, text.split("\n")), 1)
    body = [Row(number, words) for number, words in watched(lines) if words and words[0][0] not in "%#"]
    if not body or body[0].line <= banner_line:
        raise fault(banner_line + 1, 1, "the file is cut short, or the size does not follow %%MatrixMarket")
    is_array, sizes, reader = layout == "array", body.pop(0), CellReader(request)
    rows, columns, *claimed = coordinates.numbers(sizes, 2 if is_array else 3, reader, indices=3)
    check_shape(rows, columns, where=f"line {sizes.line}")
    if symmetry != "general" and rows != columns:
        raise fault(sizes.line, 1, f"a {symmetry} matrix is square, not {rows} x {columns}")
    below = {"general": None, "skew-symmetric": 1}.get(symmetry, 0)  # where a stored column starts
    stored = rows * columns if below is None else rows * (rows + 1 - 2 * below) // 2
    coordinates.check_count(sizes, body, stored if is_array else claimed[0])
    first = 0 if is_array else 2
    places = ((p, q) for q in range(columns) for p in range(0 if below is None else q + below, rows))
    entries: coordinates.Entries = {}
    for row in body:
        line = coordinates.numbers(row, first + _NUMBERS_AN_ENTRY[field], reader, indices=first)
        p, q = next(places) if is_array else coordinates.place(row, line, [rows, columns], base=1)
        parts = line[first:] or [reader.one]
        if not all(isinstance(part, int | Fraction | float) for part in parts):
            raise fault(*row.place(first), "a part of this entry is not a real number")
        value = parts[0]
        if field == "complex":
            parts = parts if request.exact else [rounded(part, "a part") for part in parts]
            value = GaussianRational(*parts) if request.exact else complex(*parts)
        if field.endswith("integer") and value % 1:
            raise fault(*row.place(first), f"{brief(row.cells[-1])} is not an integer")
        if below is not None and p == q and value != _mirrored(value, symmetry):
            kind = "real" if symmetry == "hermitian" else "zero"
            raise fault(row.line, len(line), f"the diagonal of a {symmetry} matrix is {kind}")
        if below is not None and p != q and (q, p) in entries:  # some programs add the two, others keep one
            raise fault(row.line, 1, f"both this and its mirror are listed: write general for {symmetry}")
        coordinates.add(entries, (p, q), value, row, request)
    if is_array and below:  # its diagonal is 0, not absent
        entries |= {(p, p): 0 for p in range(rows)}
    if below is not None:
        entries |= {(q, p): _mirrored(value, symmetry) for (p, q), value in entries.items() if p != q}
    return coordinates.matrix_of(rows, columns, entries, request, is_dense=is_array)


def _banner(text: str) -> tuple[int, str, str, str]:
    banner = _BANNER.search(text)
    example = "%%MatrixMarket matrix coordinate real general"
    if not banner:
        raise fault(1, 1, f"a Matrix Market file starts with a line such as {example}")
    line, words = text.count("\n", 0, banner.start()) + 1, banner[1].lower().split()
    if len(words) != len(_BANNER_WORDS):
        raise fault(line, min(len(words), len(_BANNER_WORDS)) + 2, f"expected five words, as in {example}")
    for column, (word, known) in enumerate(zip(words, _BANNER_WORDS), 2):
        if word not in known:
            raise fault(line, column, f"expected {' or '.join(known)}, not {brief(word)}")
    _, layout, field, symmetry = words
    if field == "pattern" and (layout == "array" or symmetry == "skew-symmetric"):
        raise fault(line, 4, "a pattern has no values, so it is neither an array nor skew-symmetric")
    return line, layout, field, symmetry


def _mirrored(value: Number, symmetry: str) -> Number:
    if symmetry == "hermitian":
        return value.conjugate()
    return -value if symmetry == "skew-symmetric" else value
