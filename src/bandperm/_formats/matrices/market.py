"""Matrix Market: array or coordinate; integer, real, complex or pattern; with or without a symmetry."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from bandperm._base.gaussian import GaussianRational
from bandperm._base.printable import brief
from bandperm._base.sparse import SparseMatrix
from bandperm._formats.matrices.cells import CellReader, rounded
from bandperm._formats.matrices.request import Request, fault
from bandperm._formats.matrices.shapes import check_shape, empty_matrix

MAX_LISTED_CELLS = 10**6

# Loose on purpose: taken for a comment, a damaged banner would leave a table of three columns.
_BANNER = re.compile(
    r'^[ \t"]*+(?:%%++[ \t]*+matrixmarket|%++[ \t]*+matrix[ _-]?market(?=[ \t]++matrix\b))(.*)', re.I | re.M
)
_NUMBERS_AN_ENTRY = {"integer": 1, "unsigned-integer": 1, "real": 1, "double": 1, "complex": 2, "pattern": 0}
_BANNER_WORDS = (
    ("matrix",),
    ("array", "coordinate"),
    tuple(_NUMBERS_AN_ENTRY),
    ("general", "symmetric", "skew-symmetric", "hermitian"),
)
_COUNT = re.compile(r"\+?[0-9]{1,30}")

Line = tuple[int, list[str]]


def has_banner(text: str) -> bool:
    return "%" in text and _BANNER.search(text) is not None


def read_market(text: str, request: Request) -> Any:
    banner_line, layout, field, symmetry = _banner(text)
    lines = [(number, line) for number, line in enumerate(map(str.strip, text.split("\n")), 1) if line]
    last_line = lines[-1][0]
    lines = [(number, line) for number, line in lines if not line.startswith(("%", "#"))]
    if not lines:
        raise fault(last_line, 1, "the file is cut short before the line that gives the size")
    if lines[0][0] <= banner_line:
        raise fault(lines[0][0], 1, "a Matrix Market file starts with %%MatrixMarket")
    is_array = layout == "array"
    size_line = next(_split(lines[:1], 2 if is_array else 3, "the size"))
    rows, columns, *claimed = (_count(size_line, k, "a size") for k in range(len(size_line[1])))
    check_shape(rows, columns, where=f"line {size_line[0]}")
    if symmetry != "general" and rows != columns:
        raise fault(size_line[0], 1, f"a {symmetry} matrix is square, not {rows} x {columns}")
    below = {"general": None, "skew-symmetric": 1}.get(symmetry, 0)  # where a stored column starts
    stored = rows * columns if below is None else rows * (rows + 1 - 2 * below) // 2
    _check_count(lines, stored if is_array else claimed[0], last_line)

    first_value = 0 if is_array else 2
    places = ((p, q) for q in range(columns) for p in range(0 if below is None else q + below, rows))
    reader = CellReader(request.exact)
    entries: dict[tuple[int, int], Any] = {}
    for line in _split(lines[1:], first_value + _NUMBERS_AN_ENTRY[field], f"an entry of this {field} matrix"):
        p, q = next(places) if is_array else (_index(line, 0, rows), _index(line, 1, columns))
        value = _value(line, first_value, field, reader, request.exact)
        if below is not None:
            _check_symmetry(line, p, q, value, symmetry, entries)
        entries[p, q] = _sum(entries[p, q], value, line) if (p, q) in entries else value
    if below is not None:
        entries |= {(q, p): _mirrored(value, symmetry) for (p, q), value in entries.items() if p != q}
    if not rows or not columns:
        return empty_matrix(rows, columns)
    if is_array or rows * columns <= MAX_LISTED_CELLS:
        return SparseMatrix(rows, columns, entries).tolist()
    return SparseMatrix(rows, columns, {place: value for place, value in entries.items() if value})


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


def _check_count(lines: list[tuple[int, str]], claimed: int, last_line: int) -> None:
    promise, there = f"line {lines[0][0]} calls for {claimed} entries, one a line", len(lines) - 1
    if there < claimed:
        raise fault(last_line + 1, 1, f"the file is cut short: {promise}, and there are {there}")
    if there > claimed:
        raise fault(lines[claimed + 1][0], 1, f"an extra entry: {promise}, and there are {there}")


def _split(lines: Iterable[tuple[int, str]], count: int, what: str) -> Iterator[Line]:
    for number, line in lines:
        words = line.split()
        if len(words) != count:
            raise fault(number, min(len(words), count) + 1, f"{what} takes {count} numbers, not {len(words)}")
        yield number, words


def _count(line: Line, k: int, what: str) -> int:
    number, words = line
    if not _COUNT.fullmatch(words[k]):
        raise fault(number, k + 1, f"{brief(words[k])} is not {what}")
    return int(words[k])


def _index(line: Line, k: int, size: int) -> int:
    index = _count(line, k, "an index")
    if not 1 <= index <= size:
        raise fault(line[0], k + 1, f"{('row', 'column')[k]} {index} is outside 1 to {size}")
    return index - 1


def _value(line: Line, first: int, field: str, reader: CellReader, exact: bool) -> Any:
    number, words = line
    if field == "pattern":
        return 1
    parts = reader.row(words[first:], lambda k: (number, first + k + 1))
    for k, part in enumerate(parts, first):
        if not isinstance(part, int | Fraction | float):
            raise fault(number, k + 1, f"{brief(words[k])} is not a real number")
        if field.endswith("integer") and part != int(part):
            raise fault(number, k + 1, f"{brief(words[k])} is not an integer, as the first line says it is")
    if field != "complex":
        return parts[0]
    if exact:
        return GaussianRational(*parts)
    return complex(*(rounded(part, f"line {number}: a part of this entry") for part in parts))


def _check_symmetry(line: Line, p: int, q: int, value: Any, symmetry: str, entries: dict[Any, Any]) -> None:
    if p == q and value != _mirrored(value, symmetry):
        kind = "real" if symmetry == "hermitian" else "zero"
        raise fault(line[0], len(line[1]), f"the diagonal of a {symmetry} matrix is {kind}")
    # Some programs add the two, which doubles them; others keep one.
    if p != q and (q, p) in entries:
        raise fault(
            line[0],
            1,
            f"both ({p + 1}, {q + 1}) and ({q + 1}, {p + 1}) are listed, and a {symmetry} file lists one:"
            " write 'general' in the first line if the file holds the whole matrix",
        )


def _mirrored(value: Any, symmetry: str) -> Any:
    if symmetry == "hermitian":
        return value.conjugate()
    return -value if symmetry == "skew-symmetric" else value


def _sum(earlier: Any, value: Any, line: Line) -> Any:
    what = f"line {line[0]}: the sum of this entry's values"
    if not isinstance(earlier, float | complex) and not isinstance(value, float | complex):
        return earlier + value
    return rounded(rounded(earlier, what) + rounded(value, what), what)
