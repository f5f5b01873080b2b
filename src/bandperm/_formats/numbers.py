"""Numbers as people type them, read exactly. Text is matched against patterns, never evaluated."""

import re
from fractions import Fraction

from flint import fmpq, fmpz

from bandperm._base.errors import BandpermError, InputError, LimitError
from bandperm._base.gaussian import GaussianRational
from bandperm._base.kinds import MAX_DECIMAL_EXPONENT, RESERVED_NAMES
from bandperm._base.printable import brief, to_fraction

Exact = int | Fraction | GaussianRational

_DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_RATIO = rf"{_DECIMAL}(?:\s*/\s*{_DECIMAL})?"
_UNIT = r"[ijIJ]"
_TERM = re.compile(
    rf"\s*(?:(?P<sign>[+-])\s*)?(?:(?P<before>{_UNIT})(?:\s*\*\s*(?P<late>{_RATIO}))?"
    rf"|(?P<size>{_RATIO})(?:\s*(?:\*\s*)?(?P<after>{_UNIT}))?)(?:\s*/\s*(?P<divisor>{_DECIMAL}))?\s*"
)
_INTEGER = re.compile(r"[+-]?[0-9]{1,600}")
_POWER = re.compile(r"([0-9]{1,30})\s*(?:\^|\*\*)\s*([0-9]{1,30})\s*(?:([+-])\s*([0-9]{1,30}))?")
_NEAR_POWER_OF_TEN = re.compile(r"([0-9]{1,30}[eE][0-9]{1,6})\s*([+-])\s*([0-9]{1,30})")
_GROUPED = re.compile(r"[0-9]{1,3}(?:,[0-9]{3})+|[0-9]+(?:_[0-9]+)+")
_NAME = re.compile(r"[a-z][0-9]*")
_NOT_FINITE = re.compile(r"[+-]?\s*(?:nan|inf|infinity|∞)", re.IGNORECASE)
_MINUS_SIGNS = str.maketrans("−–‒﹣－", "-----")


def plain_minus(text: str) -> str:
    return text.translate(_MINUS_SIGNS)


def parse_number(text: str) -> Exact:
    """An integer, fraction, decimal or complex number. `int` only where the text is an integer's.

    >>> [str(parse_number(text)) for text in ("-7", "0.1", "1e3", "1/2+3j")]
    ['-7', '1/10', '1000', '1/2+3i']
    """
    if _INTEGER.fullmatch(text):
        return int(text)
    body = plain_minus(text).strip()
    if _NOT_FINITE.fullmatch(body):
        raise InputError(f"{brief(text)} is not a finite number: NaN and infinity have no permanent")
    if body.startswith("(") and body.endswith(")"):
        body = body[1:-1]
    parts: dict[bool, fmpq] = {}
    position = 0
    while position < len(body) or not parts:
        term = _TERM.match(body, position)
        is_imaginary = bool(term and (term["before"] or term["after"]))
        if (
            not term
            or is_imaginary in parts
            or (parts and not term["sign"])
            or (term["divisor"] and not is_imaginary)
        ):
            raise InputError(f"{brief(text)} is not a number such as 2, -1/2, 0.25, 1e6 or 2+3i")
        size = _ratio(term["size"] or term["late"] or "1", text) * _ratio(f"1/{term['divisor'] or 1}", text)
        parts[is_imaginary] = -size if term["sign"] == "-" else size
        position = term.end()
    real = Fraction(to_fraction(parts.get(False, fmpq(0))))
    if True in parts:
        return GaussianRational(real, Fraction(to_fraction(parts[True])))
    return int(real) if body.strip().lstrip("+- ").isdigit() else real


def _ratio(ratio: str, text: str) -> fmpq:
    above, _, below = ratio.partition("/")
    divisor = _decimal(below.strip() or "1", text)
    if divisor == 0:
        raise InputError(f"{brief(text)} divides by zero")
    return _decimal(above.strip(), text) / divisor


def _decimal(decimal: str, text: str) -> fmpq:
    mantissa, _, exponent = decimal.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    size = fmpz(exponent.lstrip("+-") or "0")
    if size > MAX_DECIMAL_EXPONENT:
        raise LimitError(
            f"{brief(text)} is too large or small to write out: exponents go up to {MAX_DECIMAL_EXPONENT}"
        )
    power = int(-size if exponent.startswith("-") else size) - len(fraction)
    return fmpq(fmpz(whole + fraction)) * fmpq(10) ** power


def parse_value(text: str) -> Exact | str:
    """A number, or a name: one lower-case letter and any digits."""
    name = text.strip()
    if _NAME.fullmatch(name) and name not in RESERVED_NAMES:
        return name
    if name == "n":
        raise InputError("n is the size of the matrix, and cannot name a value")
    value = parse_number(text)
    return int(value) if isinstance(value, Fraction) and value.denominator == 1 else value


def parse_labelled_value(text: str, what: str) -> Exact | str:
    """Its errors say what the value was meant for."""
    try:
        return parse_value(text.strip())
    except BandpermError as error:
        raise type(error)(f"{what}: {error}") from None


def parse_integer(text: str) -> int:
    """An integer, also as 1e5, 1e9+7, 100,000 or 2^61-1."""
    body = plain_minus(text).strip()
    if power := _POWER.fullmatch(body):
        base, exponent = int(power[1]), int(power[2])
        if exponent * base.bit_length() > 4 * MAX_DECIMAL_EXPONENT:
            raise LimitError(f"{brief(text)} is too large to write out")
        return int(base**exponent) + int(power[3] + power[4] if power[3] else 0)
    if near := _NEAR_POWER_OF_TEN.fullmatch(body):
        return parse_integer(near[1]) + int(near[2] + near[3])
    try:
        value = parse_number(re.sub("[,_]", "", body) if _GROUPED.fullmatch(body) else body)
    except InputError:
        value = None
    if not isinstance(value, int | Fraction) or value.denominator != 1:
        raise InputError(f"{brief(text)} is not an integer")
    return int(value)
