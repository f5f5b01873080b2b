"""Matrices in brackets: JSON, and text pasted from NumPy, Python, SymPy, Mathematica, PARI or MATLAB.

There are three layouts: nested, [[1, 2], [3, 4]]; flat, [1 2; 3 4]; and one pair of brackets a line.
A matrix has two levels, so nothing here recurses.
"""

import functools
import re
from typing import Any

from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._formats.matrices.cells import CellReader
from bandperm._formats.matrices.decoding import place_of
from bandperm._formats.matrices.objects import OBJECT, matrix_span
from bandperm._formats.matrices.request import Request, entries_text, fault
from bandperm._formats.matrices.shapes import check_shape, empty_matrix
from bandperm._formats.matrices.splitting import SHEET_ERROR, split_at_spaces, unquoted

_PROMPT = r"%[0-9]++ =|Out\[[0-9]++\](?://\w++)?+ ?[=:]|In ?\[[0-9]++\]:=?+|>>>?+"
# PARI's prompt "%1 =", Python's "% 7" and "// 2", and Mathematica's "// MatrixForm" are no comments.
_COMMENT = re.compile(
    r"\(\*(?s:.*?)(?:\*\)|\Z)|/\*(?s:.*?)(?:\*/|\Z)|^(?:%(?![0-9]++ =)|//(?!\s*+\w+Form\b)).*+"
    rf"|(?<![\w.])(?:(?!{SHEET_ERROR})#|\\\\|(?:%|//)(?! *+[0-9]++ *+(?:[,;=)\]]|$)| *+\w+Form\b)).*+",
    re.MULTILINE,
)
_WRAPPER = r"(?:\w++\.)?+(?:array|asarray|matrix|tensor|Mat|(?:Immutable|Mutable)?(?:Dense)?Matrix)\s*+\(|MatrixForm\["
_START = re.compile(
    rf"\s*+(?:(?:{_PROMPT})\s*+)?+(?:[^\W\d]\w*+\s*+:?=\s*+)?+(?P<wrapper>{_WRAPPER})?+\s*+"
    r"(?P<open>\[(?!,[0-9]++\])|\{|\((?=\s*+[(\[]))"
)
_KEYWORDS = re.compile(
    r"(?:\s*+,\s*+(?:shape=\((?P<rows>[0-9]{1,30}), ?(?P<columns>[0-9]{1,30})\)"
    r"|dtype\s*+=\s*+(?P<dtype>[\w.'\"<>]++)))*+\s*+,?"
)
_END = re.compile(r"\s*+(?://\s*+\w+Form)?+[\s;]*+")
_SPACE = re.compile(r"\s*+")
_CLOSING = {"[": "]", "{": "}", "(": ")"}
_INSIDE = re.compile(r"[^\[\]{}]*+")
_INSIDE_TUPLE = re.compile(r"(?:[^\[\]{}()]++|\([^\[\]{}()]*+\))*+")
_ROW_OPENS = re.compile(r"[\[{]|\((?=[^()]*+(?:\([^()]*+\)[^()]*+)*+\))(?=[^()]*?,|\()")
_CELL = re.compile(r"((?:[^,(]++|\([^()]*+\)|\()*+),")
_CONTINUATION = re.compile(r"\.\.\.[ \t]*+\n")
_FLAT_ROW = re.compile(r"(?:[^;\n,]++|,\s*+)++")  # a line that ends in a comma goes on
_MATLAB_ROW = re.compile(r"[^;\n]++")
_PARI_ROW = re.compile(r"[^;]++")
# NumPy pads the real part to align its columns: [1. +2.j  3.5-4.j].
_PADDED_COMPLEX = re.compile(r"(?<![^\s])([+-]?+[0-9]++\.[0-9]*+) ++(?=[+-][0-9.]++(?:e[+-][0-9]++)?+j)")
_OVER_IMAGINARY = re.compile(r"/ ?[0-9.]++[ij]")

Span = tuple[int, int]


def opens(text: str) -> bool:
    return _START.match(_COMMENT.sub(" ", text[: 2**16])) is not None


def read_brackets(text: str, request: Request) -> Any:
    if found := OBJECT.match(text):
        text = _blank(text[: found.start("object")]) + text[found.start("object") :]
        start, end = matrix_span(text, request)
        text = _blank(text[:start]) + text[start:end]
    return _Parser(text, request).matrix()


def _blank(text: str) -> str:
    """Spaces in its place, so that lines and columns hold."""
    return "\n".join(" " * len(line) for line in text.split("\n"))


class _Parser:
    def __init__(self, text: str, request: Request) -> None:
        self.original = text
        self.text = _COMMENT.sub(lambda comment: _blank(comment[0]), text)
        self.format = request.format
        self.reader = CellReader(request.exact)
        self.position = 0

    def matrix(self) -> Any:
        start = _START.match(self.text)
        if not start:
            self.skip(_SPACE)
            raise self.unexpected("a matrix in brackets, such as [[1, 2], [3, 4]]")
        self.position = start.end()
        self.skip(_SPACE)
        is_nested = _ROW_OPENS.match(self.text, self.position) is not None
        spans = self.nested(start["open"]) if is_nested else self.flat(start.start("open"))
        body = self.text[start.end() : self.position]
        # Where there are commas, spaces separate nothing: 1 -2*I is one entry.
        by_commas = (
            start["open"] != "["
            or self.format in ("json", "mathematica")
            or (is_nested and "," in body)
            or (";" in body and "I" in body)
            or (self.format == "pari" and (";" in body or len(spans) == 1))
        )
        rows = [(span, self.cells(span, by_commas, is_nested)) for span in spans]
        if not is_nested and len(rows) == 1 and len(rows[0][1]) > 1 and self.format not in ("matlab", "pari"):
            raise self.fault(
                start.start("open"),
                "this is one list, not a list of rows: for a matrix of one row, write [[...]]"
                ' or pass format="matlab" (--format matlab)',
            )
        table = self.values(rows)
        matrix = self.unwrapped(table, start["wrapper"]) if start["wrapper"] else table
        self.skip(_END)
        if self.position < len(self.text):
            raise self.unexpected("nothing after the matrix")
        return matrix

    def nested(self, opening: str) -> list[Span]:
        spans = []
        while not self.take(_CLOSING[opening]):
            if not self.text.startswith(tuple(_CLOSING), self.position):
                raise self.unexpected(f"a row in brackets, or '{_CLOSING[opening]}'")
            spans.append(self.group())
            self.take(",")
        return spans

    def flat(self, opening: int) -> list[Span]:
        self.position = opening
        spans = [self.group()]
        while ahead := re.compile(r"[ \t,]*+\n\s*+(?=[\[{])").match(self.text, self.position):
            self.position = ahead.end()
            spans.append(self.group())
        if len(spans) > 1:
            return spans
        start, end = spans[0]
        self.text = _CONTINUATION.sub(lambda dots: " " * len(dots[0]), self.text)
        row = {None: _FLAT_ROW, "text": _FLAT_ROW, "matlab": _MATLAB_ROW}.get(self.format, _PARI_ROW)
        row = row if self.text[opening] == "[" else _PARI_ROW
        return [found.span() for found in row.finditer(self.text, start, end) if not found[0].isspace()]

    def group(self) -> Span:
        """Passes one pair of brackets that holds no other."""
        opening = self.text[self.position]
        start = self.position = self.position + 1
        self.skip(_INSIDE_TUPLE if opening == "(" else _INSIDE)
        end = self.position
        if self.text.startswith(tuple(_CLOSING), end):
            raise self.fault(
                end, "these brackets are nested too deeply, or the row before them is not closed"
            )
        if not self.take(_CLOSING[opening]):
            raise self.unexpected(f"'{_CLOSING[opening]}'")
        return start, end

    def cells(self, span: Span, by_commas: bool, is_nested: bool) -> list[str]:
        row = self.text[span[0] : span[1]].strip()
        if slip := _OVER_IMAGINARY.search(self.text, *span):
            raise self.fault(slip.start(), "1/2i is i/2 to some programs and -i/2 to others: write 1/2*i")
        if not row:
            return []
        if not by_commas and "," not in row:
            is_numpy = is_nested or self.format != "matlab"
            return split_at_spaces(_PADDED_COMPLEX.sub(r"\1", row) if is_numpy and "j" in row else row)
        row = row.removesuffix(",")
        return [cell.strip() for cell in (_CELL.findall(row + ",") if "(" in row else row.split(","))]

    def values(self, rows: list[tuple[Span, list[str]]]) -> list[list[Any]]:
        table: list[list[Any]] = []
        for span, cells in rows:
            place = functools.partial(self.place, span, cells)
            # JSON has only strings for fractions, complex numbers and long integers.
            table.append(self.reader.row([unquoted(cell, "\"'") for cell in cells], place))
            if len(cells) != len(table[0]):
                raise fault(
                    *place(min(len(cells), len(table[0]))),
                    f"row {len(table)} has {entries_text(len(cells))}, and row 1 has {len(table[0])}",
                )
        return table

    def unwrapped(self, table: list[list[Any]], wrapper: str) -> Any:
        """Passes the end of array(...) and its like, and checks what it says against the entries."""
        position, keywords = self.position, self.skip(_KEYWORDS)
        if not self.take(_CLOSING[wrapper[-1]]):
            raise self.unexpected(f"'{_CLOSING[wrapper[-1]]}'")
        dtype, entries = keywords["dtype"] or "", [value for row in table for value in row]
        if ("int" in dtype and any(value != int(value.real) for value in entries)) or (
            "bool" in dtype and any(value not in (0, 1) for value in entries)
        ):
            raise self.fault(keywords.start("dtype"), f"dtype={dtype} would change these entries")
        if keywords["rows"]:
            rows, columns = int(keywords["rows"]), int(keywords["columns"])
            check_shape(rows, columns, where="shape=")
            if not table and not rows * columns:
                return empty_matrix(rows, columns)
            if len(table) != rows or len(entries) != rows * columns:
                raise self.fault(position, f"the entries do not make up the shape {rows} x {columns}")
        return table

    def skip(self, pattern: re.Pattern[str]) -> re.Match[str]:
        match = pattern.match(self.text, self.position)
        assert match, "these patterns match the empty string"
        self.position = match.end()
        return match

    def take(self, character: str) -> bool:
        self.skip(_SPACE)
        is_next = self.text.startswith(character, self.position)
        self.position += is_next
        return is_next

    def place(self, span: Span, cells: list[str], k: int) -> tuple[int, int]:
        """Of cell k. Cells may have lost spaces, so this counts the other characters."""
        marks = [at for at in range(*span) if not self.text[at].isspace()]
        commas = k if "," in self.text[span[0] : span[1]] else 0
        before = len("".join("".join(cells[:k]).split())) + commas
        return place_of(self.original, marks[before] if before < len(marks) else span[1])

    def fault(self, position: int, text: str) -> InputError:
        return fault(*place_of(self.original, position), text)

    def unexpected(self, expected: str) -> InputError:
        rest = self.text[self.position : self.position + 20].split("\n")[0]
        if rest.startswith(("...", "…")):
            found = "'...', which stands for rows that were left out in print: save the whole matrix"
        else:
            found = brief(rest) if rest else "the end of the file, which is cut short"
        return self.fault(self.position, f"expected {expected}, and found {found}")
