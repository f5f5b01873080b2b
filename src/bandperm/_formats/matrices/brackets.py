"""The matrices that programs print: one grammar of brackets, and a table of other ways to frame the rows.

There are three layouts: nested, [[1, 2], [3, 4]]; flat, [1 2; 3 4]; and one pair of brackets a line.
A matrix has two levels, so nothing here recurses.
"""

import functools
import re

from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._base.watching import checkpoint, watched
from bandperm._formats.matrices.cells import ELIDED, SYMBOLIC, CellReader
from bandperm._formats.matrices.decoding import place_of
from bandperm._formats.matrices.request import Request, fault
from bandperm._formats.matrices.shapes import Matrix, Table, check_shape, empty_matrix
from bandperm._formats.matrices.splitting import OCTAVE, PAIR, SHEET_ERROR, refuse, split_at_spaces, unquoted

# PARI's prompt "%1 =", Python's "% 7", a spaced "1 // 2" and Mathematica's "// MatrixForm" are no comments.
_COMMENT = (
    r"\(\*(?s:.*?)(?:\*\)|\Z)|/\*(?s:.*?)(?:\*/|\Z)|^(?:%(?![0-9]+ =)|//(?!\s*\w+Form\b)).*"
    rf"|(?<![\w.])(?:(?!{SHEET_ERROR})#|\\\\|(?:%|//(?!(?<=[0-9)] //|.\)//) *[-(0-9]))"
    r"(?! *[0-9]+ *(?:[,;=)\]]|$)| *\w+Form\b)).*"
)
_CAPTION = r"\A\s*?^([0-9]+)×([0-9]+) (?:BitMatrix|[\w.]+[{(].*):( *\n(?s:.*))"
_TITLE = r"[^\W\d]{3}[^\n|\[{(]*(?:\((?![-+ .0-9])[^\n|\[{(]*)*$"
_ARRAY_ROW = r"(?:np\.array|array)\((\[[^\[\]]*\])(?:,\s*dtype=(?:[a-z]+[0-9]+|object))?\)(?=\s*[,\]])"
_INPUT = r"julia>|sage:|i[0-9]+ :"
# What is blanked or rewritten first. Each keeps its lines, and its columns where it can.
_FRAMES = [
    (re.compile(pattern, re.MULTILINE), replacement)
    for pattern, replacement in (
        (rf"\A(?:\s*(?:{_INPUT}).*\n)+(?=\n*[\[0-9o])", ""),  # input, above its output
        (_CAPTION, r"Matrix(\1,\2,[\3])"),  # Julia
        (rf"(?=[(/%#\\])(?:{_COMMENT})", ""),
        (_ARRAY_ROW, r"\1"),
        (rf"\A(?:\s*{_TITLE})+(?=\s*(?:{PAIR}|\| [-.0-9][^|\n]*\|$))", ""),
        (r"^((?:o[0-9]+ =)? *)\|( (?:[-.0-9]|ii)[^|,\n]*)\|(?= *$)", r"\1[\2]"),  # Macaulay2
        (r"^[ 0-9]*\no[0-9]+ : Matrix (?:ZZ|QQ|RR|CC) .*$[\s0-9]*\Z", ""),  # and the type below it
        (r"^( *)[⎡⎢⎣](.*)[⎤⎥⎦]", r"\1[\2]"),  # SymPy
        (r"(?<=\]\n) *\w+ := (?=\[.*\n +\[)", ""),  # Maple's name, beside the middle row
    )
]
_PAIRS = re.compile(rf"(?:\s*{PAIR}(?:[ \t,]*{PAIR})+[ \t]*(?:\n|\Z)){{2,}}\s*")  # C++, Octave, Fortran
_NOT_AMOUNT = re.compile(r"\((?![1-9][0-9]{0,2},[0-9]{3}\))")  # an accountant's -1234 is (1,234)

_PROMPT = rf"[%o][0-9]+ =|Out\[[0-9]+\](?://\w+)? ?[=:]|In ?\[[0-9]+\]:=?|>>>|>>?|{_INPUT}"
_CALL = r"(?:\w+\.)?(?:array|asarray|matrix|tensor|Mat|(?:Immutable|Mutable)?(?:Dense)?Matrix)\s*\("
_RING = r"(?:ZZ|QQ|RR|CC|RDF|CDF|SR|QQbar),\s*"  # Sage's, if they keep the entries' values
_SIZES = r"(?P<rows>[0-9]{1,30}),\s*(?:(?P<columns>[0-9]{1,30}),\s*)?"
_TYPE = r"(?:Complex|Rational|U?Int|Float|Big|Bool|Any|Real|Number|Vector)[\w{}]*(?=\[\s*(?:[-.0-9\[]|im|true|false))"
_START = re.compile(
    rf"\s*(?:(?:{_PROMPT})\s*)?(?:[^\W\d]\w*\s*:?=\s*)?"
    rf"(?:(?P<wrapper>{_CALL}|MatrixForm\[)\s*(?:{_RING})?(?:{_SIZES})?|matrix\s*(?=\{{)|(?P<type>{_TYPE}))?"
    r"(?P<open>\[(?!,[0-9]+\])|\{|\((?=\s*[(\[]))"
)
_KEYWORDS = re.compile(
    r"(?:\s*,\s*(?:shape=\((?P<rows>[0-9]{1,30}), ?(?P<columns>[0-9]{1,30})\)"
    r"|d(?:ata)?type\s*=\s*(?P<dtype>[\w.'\"<>]+(?:\[[0-9]\])?)"
    r"|storage ?= ?rectangular|order ?= ?(?:C|Fortran)_order|shape ?= ?\[\]))*\s*,?"
)
_END = re.compile(r"\s*(?://\s*\w+Form)?[\s;:]*")
_SPACE = re.compile(r"\s*")
_CLOSING = {"[": "]", "{": "}", "(": ")"}
_INSIDE = re.compile(r"[^\[\]{}]*")
_INSIDE_TUPLE = re.compile(r"(?:[^\[\]{}()]+|\([^\[\]{}()]*\))*")
_ROW_OPENS = re.compile(r"[\[{]|\((?=[^()]*(?:\([^()]*\)[^()]*)*\))(?=[^()]*?,|\()")
_NEXT_LINE = re.compile(r"(?:[ \t,]*\n\s*(?=[\[{]))?")
_CELL = re.compile(r"((?:[^,(]+|\([^()]*\)|\()*),")
_CONTINUATION = re.compile(r"\.\.\.[ \t]*\n")
_FLAT_ROW = re.compile(r"(?:[^;\n,]+|,\s*)+")  # a line that ends in a comma goes on
_PARI_ROW = re.compile(r"[^;]+")
_ROWS = {"matlab": re.compile(r"[^;\n]+"), "pari": _PARI_ROW, "python": _PARI_ROW, "json": _PARI_ROW}
# NumPy pads the real part to align its columns: [1. +2.j  3.5-4.j].
_PADDED_COMPLEX = re.compile(r"(?<![^\s])([+-]?[0-9]+\.[0-9]*) +(?=[+-][0-9.]+(?:e[+-][0-9]+)?j)")
_TWO_MEANINGS = {
    r"/ ?[0-9.]+[ij]": "1/2i is i/2 to some programs and -i/2 to others: write 1/2*i",
    r";;;": "';;;' starts another layer in Julia, and a matrix has one",
    r"\A[^\[]*\[\s*[(\[](?s:.*?)(//)": "'//' rounds down in Python, and not in Julia: write 1/2 for a half",
    r"\{\([0-9]+, ?[0-9]+\) ?=": "these are entries by position: in Maple, print convert(A, listlist)",
}
_HEAD = 2**16
Span = tuple[int, int]


def opens(text: str) -> bool:
    return _START.match(_unframed(text if re.search(PAIR, text[:_HEAD]) else text[:_HEAD])) is not None


def read_brackets(text: str, request: Request) -> Matrix:
    refuse(text, OCTAVE)
    refuse(text := _unframed(text), _TWO_MEANINGS)
    return _Parser(text, request).matrix()


def _unframed(text: str) -> str:
    for pattern, replacement in _FRAMES:
        checkpoint()
        text = pattern.sub(lambda found: _in_place(found, found.expand(replacement)), text)  # noqa: B023
    if _PAIRS.fullmatch(text) and _NOT_AMOUNT.search(text):
        text = re.sub(PAIR, lambda pair: _in_place(pair, f"{pair[1]}+{pair[2].lstrip('+')}i"), text)
        return f"[{text.removeprefix(' ')}]"
    return text


def _in_place(found: re.Match[str], new: str) -> str:
    """`new` with blanks before it, so that lines and columns hold."""
    lines = found[0].split("\n")
    blanks = [" " * len(line) for line in lines[: len(lines) - 1 - new.count("\n")]]
    return "\n".join([*blanks, new.rjust(len(lines[-1]))])


class _Parser:
    def __init__(self, text: str, request: Request) -> None:
        self.text = self.original = text
        self.format = request.format
        self.reader = CellReader(request)
        self.position = 0

    def matrix(self) -> Matrix:
        if not (start := _START.match(self.text, self.skip(_SPACE).end())):
            raise self.unexpected("a matrix in brackets, such as [[1, 2], [3, 4]]")
        self.position = start.end()
        is_nested = _ROW_OPENS.match(self.text, self.skip(_SPACE).end()) is not None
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
        table = self.values(spans, by_commas, is_nested)
        if not is_nested and len(table) == 1 < len(table[0]):
            if columns := int(start["columns"] or 0):
                table = [table[0][k : k + columns] for k in range(0, len(table[0]), columns)]
            elif self.format not in ("matlab", "pari", "julia") and not start["type"]:
                advice = 'for a matrix of one row, write [[...]] or pass format="matlab" (--format matlab)'
                raise self.fault(start.start("open"), f"this is one list, not a list of rows: {advice}")
        matrix = self.unwrapped(table, start) if start["wrapper"] else table
        if self.skip(_END).end() < len(self.text):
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
        while self.skip(_NEXT_LINE)[0]:
            spans.append(self.group())
        if len(spans) > 1:
            return spans
        self.text = _CONTINUATION.sub(lambda dots: " " * len(dots[0]), self.text)
        row = _ROWS.get(self.format or "", _FLAT_ROW) if self.text[opening] == "[" else _PARI_ROW
        return [
            found.span() for found in watched(row.finditer(self.text, *spans[0])) if not found[0].isspace()
        ]

    def group(self) -> Span:
        """Passes one pair of brackets that holds no other."""
        checkpoint()
        opening = self.text[self.position]
        start = self.position = self.position + 1
        end = self.skip(_INSIDE_TUPLE if opening == "(" else _INSIDE).end()
        if self.text.startswith(tuple(_CLOSING), end):
            if name := re.search(r"[A-Za-z]+\Z", self.text[max(start, end - 30) : end]):
                raise self.fault(end - len(name[0]), f"{brief(name[0])} {SYMBOLIC}")
            raise self.fault(end, "these brackets are nested too deeply, or the row before is not closed")
        if not self.take(_CLOSING[opening]):
            raise self.unexpected(f"'{_CLOSING[opening]}'")
        return start, end

    def values(self, spans: list[Span], by_commas: bool, is_nested: bool) -> Table:
        rows = [(span, self.text[span[0] : span[1]].strip()) for span in spans]
        # Maple and SymPy draw an empty row between two rows, and two spaces between entries such as 2 I.
        is_drawn = not is_nested and len(rows) > 2 and not any(row for _, row in rows[1::2])
        table: Table = []
        for span, row in rows[::2] if is_drawn else rows:
            if row and (by_commas or "," in row):
                row = row.removesuffix(",")
                cells = list(map(str.strip, _CELL.findall(row + ",") if "(" in row else row.split(",")))
            elif is_drawn:
                cells = re.split(r"\s{2,}", row)
            else:
                is_numpy = "j" in row and (is_nested or self.format != "matlab")
                cells = split_at_spaces(_PADDED_COMPLEX.sub(r"\1", row) if is_numpy else row)
            place, width = functools.partial(self.place, span, cells), len(table[0] if table else cells)
            table.append(self.reader.row([unquoted(cell, "\"'") for cell in cells], place, width))
        return table

    def unwrapped(self, table: Table, start: re.Match[str]) -> Matrix:
        """Passes the end of array(...) and its like, and checks what it says against the entries."""
        position, keywords = self.position, self.skip(_KEYWORDS)
        if not self.take(closing := _CLOSING[start["wrapper"][-1]]):
            raise self.unexpected(f"'{closing}'")
        dtype, entries = keywords["dtype"] or "", [value for row in table for value in row]
        cast = bool if "bool" in dtype else int if "int" in dtype else None
        if cast and any(value != cast(value.real) for value in entries):
            raise self.fault(keywords.start("dtype"), f"dtype={dtype} would change these entries")
        if sizes := next((found for found in (keywords, start) if found["rows"]), None):
            rows, columns = int(sizes["rows"]), int(sizes["columns"] or sizes["rows"])
            check_shape(rows, columns, where="its shape")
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
        is_next = self.text.startswith(character, self.skip(_SPACE).end())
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
        found = brief(rest) if rest else "the end of the file, which is cut short"
        cause = ELIDED if rest.startswith(("...", "…")) else f"expected {expected}, and found {found}"
        return self.fault(self.position, cause)
