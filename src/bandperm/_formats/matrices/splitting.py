"""The lines of a table to rows of cells: comments, the delimiter and quotes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from bandperm._base.errors import InputError
from bandperm._base.printable import brief
from bandperm._base.watching import checkpoint, watched
from bandperm._formats.matrices.cells import is_number
from bandperm._formats.matrices.decoding import place_of
from bandperm._formats.matrices.request import BY_COMMAS, BY_SPACES, COMMA, SPACES, Request, either, fault

_VOTING_LINES = 100
_SEP_LINE = re.compile(r'"?sep=(.)"?[\s,;]*', re.IGNORECASE)
# A spreadsheet's error (#N/A, #DIV/0!, ####) or a column called # is no comment: the row would vanish.
SHEET_ERROR = r"#(?:N/?[A-Z]{1,2}(?![A-Za-z])(?! [A-Za-z])|[¡¿]?[^\W\da-z][^\sa-z!?,;]{1,15}[!?])"
_COMMENT = re.compile(
    rf'\s*(?:%|//|(?!{SHEET_ERROR}|#[,;]\S|#\t[^\t]+\t|#{{3,}}[\s,;]+[-+.0-9][-+.0-9\s,;#]*$)#)|"# '
)
_LATE_COMMENT = re.compile(r"(?<=[ \t])#(?:[ a-z].*)?$")
PAIR = r"\( *([-+]?[.0-9][-+.0-9eE]*) *, *([-+]?[.0-9][-+.0-9eE]*) *\)"
_SAVED = r"# name: [^\n#]*\n(# type: )"  # its `save` says in comments what the numbers mean
_BY_ROWS = r"(?:global |bool |float |complex )*matrix\n# rows"
_RESAVE = "write one matrix with csvwrite(name, double(full(A)))"
OCTAVE = {
    rf"{_SAVED}(?!{_BY_ROWS}).*\n# (?:rows|ndims|nnz|base)": f"Octave saves this type in another order: {_RESAVE}",
    rf"{_SAVED}(?s:.*?)^(# type: )": f"this Octave file has a second variable: {_RESAVE}",
}
_FAULTS = OCTAVE | {
    r"^[ \t]*[0-9.]+e[+-][0-9]+ \* *$": "MATLAB's factor over rounded entries: paste mat2str(A, 17)",
    rf"^[ \t]*({PAIR})": "(1,2) may be a row, a complex number or a negative: write 1, 2 or 1+2i or -1.2",
}
_RULE = re.compile(r"[\s|:]*---[\s|:-]*")

_QUOTED = r'"[^"]*(?:""[^"]*)*"(?!")'
_NOT_DELIMITING = re.compile(rf"{_QUOTED}|\[[0-9]*,[0-9]*\]")  # R prints labels such as [1,]
_TAB = re.compile(r"[^\s,] *\t\s*[^\s,]")
_GAP = re.compile(r"(?<![^\t ])[-+.0-9]+ +(?![0-9]{3}(?![0-9]))[-+.0-9]")
_WORD = re.compile(rf"(?:{_QUOTED}|\S)+")
_OPERATOR = re.compile(r"(?<=[0-9.ijIJmⅈ]) ([+-]) (?=[0-9.ijIJⅈ])")
_PARI_EXPONENT = re.compile(r"(?<=[0-9.]) (?=E-?[0-9])")
_DETACHED = re.compile(r"(?<=[0-9.])[ \t]+\+[0-9.]+[ij]")
_NARROW_GROUP = re.compile(r"[0-9][\xa0\u202f\u2009][0-9]{3}(?![0-9])")
# 1,5, 2,5: a comma and a space between entries, and a bare comma inside them.
_SPACED_ROW = re.compile(r"(?:\s*-?[0-9]+(?:,[0-9][0-9.]*)?(?:, |\s*$))+")
_TIGHT_COMMA = re.compile(r"[0-9],[0-9]")
_SPLIT_NUMBER = re.compile(r"(?<![0-9.])[1-9][0-9]{0,2},0[0-9]")


@dataclass(slots=True)
class Row:
    line: int
    cells: list[str]  # without the empty ones at the end
    text: str = ""
    padded: int = 0  # how many cells there are with those
    skipped: int = 0  # cells dropped on the left
    order: Sequence[int] = ()  # the columns that the cells were picked from

    @property
    def is_comment(self) -> bool:
        return _COMMENT.match(self.text) is not None

    def place(self, k: int) -> tuple[int, int]:
        return self.line, self.skipped + (self.order[k] if k < len(self.order) else k) + 1

    def drop_first(self, count: int = 1) -> None:
        del self.cells[:count]
        self.skipped += count
        self.padded -= count


def row_of(line: int, cells: list[str], text: str) -> Row:
    padded = len(cells)
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells, text, padded)


def split_rows(text: str, request: Request) -> tuple[list[Row], str]:
    """The rows, with comments and those of nothing but delimiters, and the delimiter."""
    refuse(text, _FAULTS)
    comments = request.comments is not False
    lines = [
        (number, _LATE_COMMENT.sub("", line) if "#" in line and comments and '"' not in line else line)
        for number, line in watched(enumerate(text.split("\n"), 1))
        if line.strip(" ")
    ]
    delimiter = request.delimiter or ("\t" if request.format == "tsv" else None)
    if lines and (told := _SEP_LINE.fullmatch(lines[0][1])):
        delimiter = delimiter or Request(delimiter=told[1]).delimiter
        del lines[0]
    if delimiter is None:
        voters = [
            x for x in watched(lines) if x[1].strip(" \t,;") and not (comments and _COMMENT.match(x[1]))
        ]
        delimiter = _voted(voters, request)
        _check_vote(voters, delimiter, request)
    rows = []
    for number, line in watched(lines):
        inside = line.strip().removeprefix("|").removesuffix("|") if delimiter == "|" else line
        if delimiter != "|" or not _RULE.fullmatch(line):
            rows.append(row_of(number, _split(inside, delimiter) if line.strip(" \t,;") else [], line))
    return rows, delimiter


def without_comments(rows: list[Row], request: Request) -> list[Row]:
    """The rows that hold anything but a comment. Where rows have labels, one may start with # too."""
    kept = [row for row in watched(rows) if row.cells and (request.comments is False or not row.is_comment)]
    if not kept:
        raise InputError("the file is empty, but for comments and separators")
    if request.comments is None and not is_number(kept[-1].cells[0]):
        for row in watched(row for row in rows if row.is_comment and len(row.cells) > 1):
            is_alike = len(row.cells) == len(kept[-1].cells) or len(kept) == 1
            if is_alike and (" " not in row.text[:3] or is_number(row.cells[-1])):
                advice = either("comments", "if it is", "if it starts with a label")
                raise fault(row.line, 1, f"this line may be a comment: {advice}")
    return kept


def split_at_spaces(line: str) -> list[str]:
    """As MATLAB and PARI print: 1 - 2i is one entry, and 1 -2i is two."""
    words = (_PARI_EXPONENT.sub("", line) if "E" in line else line).split()
    return _OPERATOR.sub(r"\1", " ".join(words)).split() if "+" in words or "-" in words else words


def refuse(text: str, causes: dict[str, str]) -> None:
    """Stops where a pattern is found, at its last group."""
    for pattern, cause in causes.items():
        checkpoint()
        if found := re.search(pattern, text, re.MULTILINE):
            raise fault(*place_of(text, found.start(found.lastindex or 0)), cause)


def _voted(lines: list[tuple[int, str]], request: Request) -> str:
    """The last lines decide, since a title may hold any punctuation."""
    last = [line for _, line in reversed(lines[-_VOTING_LINES:])]
    votes = Counter(_vote(line, request) for line in [x for x in last if re.search("[0-9]", x)] or last)
    del votes[None]
    return (votes.most_common(1)[0][0] if votes else None) or SPACES


def _vote(line: str, request: Request) -> str | None:
    bare = _NOT_DELIMITING.sub('"', line).strip()
    if mark := next((mark for mark in ";|" if mark in bare.removesuffix(";")), None):
        return mark
    if _TAB.search(bare):
        return SPACES if _GAP.search(bare) else "\t"
    if "," in bare and (request.decimal != "," or '"' in line):
        return ","
    if len(bare.removesuffix(";").split(None, 1)) > 1:
        return SPACES
    return ";" if bare.endswith(";") else None


def _check_vote(lines: list[tuple[int, str]], delimiter: str, request: Request) -> None:
    """Stops where another delimiter would give another matrix, and no error."""
    for number, line in watched(lines):
        if delimiter == ";" and len(lines) == 1 and re.search(",|[0-9] [0-9]", line) and not request.decimal:
            raise fault(number, 1, f"this is one row with {COMMA}, or MATLAB's rows without their [ and ]")
        if delimiter == "," and request.decimal is None and (",0" in line or ", " in line):
            bare = _NOT_DELIMITING.sub('"', line)
            is_spaced = ", " in bare and _SPACED_ROW.fullmatch(bare)
            if found := (_TIGHT_COMMA if is_spaced else _SPLIT_NUMBER).search(bare):
                cause = f"the comma in {brief(found[0] + '...')} may be part of a number"
                advice = f"put such numbers in quotes, or pass {BY_COMMAS} if every comma separates entries"
                raise fault(number, bare.count(",", 0, found.start()) + 1, f"{cause}: {advice}")
        may_be_split = delimiter == SPACES and (not line.isascii() or "i" in line or "j" in line)
        if may_be_split and (found := _DETACHED.search(line) or _NARROW_GROUP.search(line)):
            cause = f"the space in {brief(found[0])} may be part of a number"
            advice = f"remove it, or pass {BY_SPACES} if it separates two entries"
            raise fault(number, len(line[: found.start() + 1].split()), f"{cause}: {advice}")


def _split(line: str, delimiter: str) -> list[str]:
    # Not `csv`: it ends a field at 131,072 characters, short of a long integer, and its limit is global.
    if delimiter == SPACES:
        line = line.rstrip().removesuffix(";")  # MATLAB's rows, copied without the brackets
    if '"' not in line:
        return split_at_spaces(line) if delimiter == SPACES else list(map(str.strip, line.split(delimiter)))
    mark = re.escape(delimiter)
    pattern = _WORD if delimiter == SPACES else rf"( *{_QUOTED} *|[^{mark}]*){mark}"
    return [unquoted(cell.strip()) for cell in re.findall(pattern, line + delimiter)]


def unquoted(cell: str, quotes: str = '"') -> str:
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] and cell[0] in quotes
    return cell[1:-1].strip().replace('""', '"') if is_quoted else cell
