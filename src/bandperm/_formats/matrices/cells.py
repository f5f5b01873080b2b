"""The text of one entry to its number, in the spellings of spreadsheets and of other systems."""

import cmath
import functools
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction

from bandperm._base.errors import BandpermError, InputError, LimitError
from bandperm._base.printable import brief, to_int
from bandperm._base.watching import checkpoint, watched
from bandperm._formats.matrices.request import Request
from bandperm._formats.matrices.shapes import Number
from bandperm._formats.numbers import parse_number

# Exponents let a small file describe gigabytes of digits.
MAX_EXPONENT_DIGITS = 10**8
_FREE_EXPONENT = 400  # past every double
_REMEMBERED, _RECENT = 2**16, 2**10
_WIDEST = 10**5  # of the rows that are matched and read in one go

# These patterns guard `int` and `float`, which also take 1_0, nan and the digits of other scripts.
_INTEGER = r"[+-]?[0-9]{1,600}"
_DECIMAL = r"[+-]?(?=\.?[0-9])[0-9]{0,100}(?:\.[0-9]{0,100})?(?:[eE][+-]?(?:0[0-9]{2}|[0-9]{1,2}))?"
_INTEGERS = re.compile(rf"{_INTEGER}(?:\n{_INTEGER})*")
_DECIMALS = re.compile(rf"{_DECIMAL}(?:\n{_DECIMAL})*")

ELIDED = "'...' stands for entries that were left out in print: save the whole matrix"
SYMBOLIC = "is not a number, and names and formulas are not read from files: write its digits"
_WORDS = {"true": 1, "false": 0, "⋅": 0}  # Julia shows a dot for a zero that is not stored
_RESPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\\\n\s*", ""),  # Mathematica breaks long numbers so
        (r"(?<=[0-9.])`{1,2}[0-9.]*", ""),  # and marks their precision so
        (r"(?<=[0-9.])(?:\*\^| E(?=-?[0-9])|[dD](?=[+-][0-9]))", "e"),  # Mathematica, PARI, Fortran
        (r"(\.[0-9]+)f(?=-?[0-9])", r"\1e"),  # Julia's Float32
        (r"^(?!.*/ ?[0-9.]+im)(.*?)im\b", r"\1i"),  # Julia, where 1/2im is not i/2
        (r"(?<=[0-9])//(?=[0-9])", "/"),  # Julia
        (r"ii|ⅈ", "i"),  # Macaulay2, SymPy
        ("⋅", "*"),  # SymPy
        (r"\(([0-9]+) ?\*? ?I\)/", r"\1*I/"),
        (r"\+-", "-"),  # numpy.savetxt
        (r"^(?:np|numpy)\.(?:u?int|float|complex)[0-9]+\(([^()]*)\)$", r"\1"),
        (r"^(?:Fraction|Rational)\((-?[0-9]+), ?([0-9]+)\)$", r"\1/\2"),
    )
]
_EXPONENT = re.compile(r"[eE][+-]?0*([0-9]{3,6})")
_ACCOUNTING = re.compile(r"\([^ijIJ]*\)")  # Python puts parentheses only round a complex number
_FORMULA = re.compile(r"^-?[a-hk-zA-HK-Z][0-9]*$|[a-z][(\[]|[√π]|\b[Pp]i\b|zeta|sqrt")


class CellReader:
    """Reads the entries of one file."""

    def __init__(self, request: Request) -> None:
        self._exact, self._takes_logs = request.exact, request.log_entries
        self.one = 0 if request.log_entries else 1  # of a position that is listed without a value
        # Making a Fraction is slow, and structured matrices repeat a few values.
        self._decimal = functools.lru_cache(_RECENT)(_exact_decimal) if request.exact else _rounded_decimal
        self.value = functools.lru_cache(_REMEMBERED)(self._parsed)
        self._exponent_digits = 0

    def row(self, cells: Sequence[str], place: Callable[[int], tuple[int, int]], width: int) -> list[Number]:
        """The `width` numbers in `cells`. `place` gives the line and column of a cell, for errors."""
        checkpoint()
        joined = "\n".join(cells)
        for pattern, read in ((_INTEGERS, int), (_DECIMALS, self._decimal)):
            if joined.count("\n") + 1 == len(cells) == width <= _WIDEST and pattern.fullmatch(joined):
                return list(map(read, cells))
        values: list[Number] = []
        try:
            for cell in watched(cells):
                values.append(self.value(cell))
            if (count := len(cells)) != width:
                del values[width:]
                raise InputError(f"this row has {count} {'entry' if count == 1 else 'entries'}, not {width}")
        except BandpermError as error:
            line, column = place(len(values))
            raise type(error)(f"line {line}, column {column}: {error}") from None
        return values

    def _parsed(self, cell: str) -> Number:
        if not cell:
            raise InputError("an empty cell; write 0 for a zero")
        if cell.lower() in _WORDS:
            return _WORDS[cell.lower()]
        if self._takes_logs and cell.lower() in ("-inf", "-infinity", "-∞"):
            return -cmath.inf
        if cell in ("...", "…", "⋮", "⋯", "⋱"):
            raise InputError(ELIDED)
        if "\\x" in cell:
            raise InputError("these bytes are no text: the file is damaged or cut short")
        text = cell
        for pattern, replacement in _RESPELLINGS:
            text = pattern.sub(replacement, text)
        if _FORMULA.search(text):
            raise InputError(f"{brief(cell)} {SYMBOLIC}")
        if _ACCOUNTING.fullmatch(text):
            raise InputError(f"{brief(cell)} may be an accountant's negative: write it without parentheses")
        value = parse_number(text)
        if isinstance(value, int):
            return to_int(value)
        self._exponent_digits += sum(k for k in map(int, _EXPONENT.findall(text)) if k > _FREE_EXPONENT)
        if self._exponent_digits > MAX_EXPONENT_DIGITS:
            raise LimitError(f"the exponents so far stand for over {MAX_EXPONENT_DIGITS:,} digits, the limit")
        if not self._exact:
            return rounded(value, brief(cell))
        return to_int(value.numerator) if isinstance(value, Fraction) and value.denominator == 1 else value


@functools.lru_cache(_RECENT)
def is_number(cell: str) -> bool:
    try:
        CellReader(Request()).value(cell)
    except BandpermError as error:
        return isinstance(error, LimitError)
    return True


def rounded(value: Number, what: str) -> float | complex:
    """The nearest double, but never infinity or a false 0."""
    try:
        double = float(value) if isinstance(value, int | float | Fraction) else complex(value)
    except OverflowError:
        double = cmath.inf
    if not cmath.isfinite(double) or (value.real and not double.real) or (value.imag and not double.imag):
        raise LimitError(f"{what} does not fit a float: read it exactly, without exact=False (--float)")
    return double


def _exact_decimal(cell: str) -> int | Fraction:
    numerator, denominator = Decimal(cell).as_integer_ratio()
    return numerator if denominator == 1 else Fraction(numerator, denominator)


def _rounded_decimal(cell: str) -> int | float:
    # At most 100 digits on a side and an exponent below 100: this is in the range of doubles.
    return float(cell) if "." in cell or "e" in cell or "E" in cell else int(cell)
