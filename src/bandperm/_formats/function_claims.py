"""Generating functions as the OEIS prints them. The text is parsed, never evaluated as code."""

import re

from bandperm._arithmetic.ratios import Ratio
from bandperm._formats.claims import MAX_INDEX, PLAIN, ClaimParser, Form
from bandperm._runtime.work import Work
from bandperm._tasks.claim import FunctionClaim

_STATUS = r"(?:conjectur\w*|empirical(?:ly)?)\b"
_LABEL = r"(?:(?:o\.?\s?)?g\.?\s?f\b\.?|(?:ordinary\s+)?generating\s+function)"
_NAMED = r"[A-Za-z]\([xzt]\)\s*="
_PREAMBLE = re.compile(
    rf"(?:\s*(?:{_STATUS}|\({_STATUS}\)|{_LABEL}|is\b)\s*[:,=]?)*(?:\s*{_NAMED})?", re.IGNORECASE
)
_OPENING = rf"(?:\W*{_STATUS})*\W*"
_ANNOUNCED = re.compile(rf"{_OPENING}(?:{_LABEL}|{_NAMED})", re.IGNORECASE)
_EXPONENTIAL = re.compile(rf"{_OPENING}(?:e\.?\s?g\.?\s?f|exponential)\b", re.IGNORECASE)
_VARIABLE = re.compile(r"(?<![^\W\d_])[xzt](?![^\W\d_])")
_POSTSCRIPT = re.compile(rf"\({_STATUS}\)", re.IGNORECASE)


def is_function_claim(text: str) -> bool:
    """Whether it calls itself a generating function, or is a bare expression in x."""
    is_bare = "=" not in text and _VARIABLE.search(text)
    return bool(is_bare or _ANNOUNCED.match(text) or _EXPONENTIAL.match(text))


def parse_function_claim(text: str, work: Work) -> FunctionClaim:
    """
    >>> function = parse_function_claim("Empirical g.f.: x(1+4x)/(1-5x).", Work()).function
    >>> function.above * -5, function.below * -5
    (4*x^2 + x, (-5)*x + 1)
    """
    return _FunctionParser(text, work).function()


class _FunctionParser(ClaimParser):
    _preamble = _PREAMBLE
    _mathematics = re.compile(rf"{_VARIABLE.pattern}|=")
    _max_degree = MAX_INDEX

    def __init__(self, text: str, work: Work) -> None:
        if _EXPONENTIAL.match(text):
            self._text = text
            raise self._error("only ordinary generating functions are decided", 0)
        super().__init__(_POSTSCRIPT.sub(lambda words: " " * len(words[0]), text), work)
        self._variable = next((x.text for x in self._tokens if _VARIABLE.fullmatch(x.text)), "x")

    def function(self) -> FunctionClaim:
        at = self._tokens[self._next].at
        function = self._sum().get(PLAIN, Ratio(0))
        self._take(".", ";")
        if self._peek():
            raise self._error("expected the end: a generating function is one expression, and one claim")
        if function.below[0] == 0:
            raise self._error(f"it divides by zero at {self._variable} = 0, so it is no power series", at)
        return FunctionClaim(function)

    def _atom(self) -> Form:
        if self._peek() not in ("(", self._variable) and not self._peek()[:1].isdigit():
            raise self._error(
                f"expected a number, {self._variable} or a bracket: the function must be rational in one variable"
            )
        return super()._atom()

    def _linear(self, form: Form, at: int) -> tuple[int, int]:
        exponent = self._constant(form, at)
        if exponent.q != 1:
            raise self._error("an exponent must be an integer", at)
        return 0, int(exponent.p)
