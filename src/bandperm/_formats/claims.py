"""Recurrences as the OEIS prints them. The text is parsed, never evaluated as code."""

import re
from functools import partial
from typing import Any, NamedTuple

from flint import fmpq, fmpq_poly

from bandperm._arithmetic.products import power_by
from bandperm._arithmetic.ratios import Ratio, lcm, whole
from bandperm._base.errors import BandpermError, InputError
from bandperm._base.printable import to_fmpq
from bandperm._formats.numbers import parse_number, plain_minus
from bandperm._runtime.work import Work
from bandperm._tasks.claim import Claim, integer_roots, require_arithmetic

MAX_DEGREE = 2000
MAX_INDEX = 10_000
_MAX_BITS = 200_000
_MAX_POLYNOMIAL_BITS = 5 * 10**7  # keeps each call of FLINT, which nothing interrupts, short
_MAX_BASE_BITS = 1000
_MAX_SIGNATURE = 1000
_MAX_NESTING = 100

# A linear expression: {s: its factor} for the terms a(n + s), and {(r,): its factor} for the terms r^n.
Form = dict[Any, Ratio]
PLAIN = (fmpq(1),)

_PREAMBLE = re.compile(
    r"(?:\s*(?:conjectur\w*|empirical(?:ly)?|D-finite|with|recurrence|homogeneous|linear)\b\s*[:,]?)*",
    re.IGNORECASE,
)
# "- _Name_, date", the same as the web page shows it, or "[From Name]".
_SIGNATURE = re.compile(
    r"\.?\s-\s_[^_]+_.*|(?:\.\s+-\s+(?=[A-Z][^()=]{3})[^()=]*|\.?\s-\s[A-Z][^()=]*,\s\w{3}\s\d\d?\s\d{4}\.?)$"
    r"|\[(?:From\s|_?[A-Z][^\W\d]{3})[^\[\]]*\]\.?$",
    re.DOTALL,
)
# What speaks of n, or states a value, is no signature.
_MATHEMATICS = re.compile(r"(?<![^\W\d_])n(?![^\W\d_])|=")
_TOKEN = re.compile(
    r"\s*(?:(?P<number>[0-9]+(?:\.[0-9]+)?)|(?P<word>(?i:for|with|and|all|if|when|where|thereafter|then)|A[0-9]{6}|[A-Za-z])"
    r"|(?P<sign>\*\*|==|>=|<=|\.(?![0-9])|[-+*/^=<>(),;:\[\]{}≥≤·×]))"
)
_SPELLINGS = {"**": "^", "==": "=", "≥": ">=", "≤": "<=", "·": "*", "×": "*"}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_SPELLINGS |= dict.fromkeys(_CLOSING, "(") | dict.fromkeys(_CLOSING.values(), ")")
_SEPARATORS = {",", ";", ":", ".", "for", "with", "and", "all", "if", "when", "where", "thereafter", "then"}
_END = ""


class _Token(NamedTuple):
    text: str
    at: int


def parse_claim(text: str, work: Work) -> Claim:
    """
    >>> claim = parse_claim("a(n+1) = (n+1)a(n) - (-1)^n for n > 0", Work())
    >>> claim.coefficients, claim.forcing, claim.offset, claim.start
    ((1, (-1)*x), {-1: (-1)}, 1, 1)
    """
    return ClaimParser(text, work).claim()


class ClaimParser:
    _variable, _preamble, _mathematics, _max_degree = "n", _PREAMBLE, _MATHEMATICS, MAX_DEGREE

    def __init__(self, text: str, work: Work) -> None:
        self._text, self._work = text, work
        body = plain_minus(text).replace("\ufeff", " ").rstrip()
        tail = max(0, len(body) - _MAX_SIGNATURE)
        tail = max((match.end() for match in self._mathematics.finditer(body, tail)), default=tail)
        if signature := _SIGNATURE.search(body, tail):
            body = body[: signature.start()]
        position = preamble.end() if (preamble := self._preamble.match(body)) else 0
        self._tokens = []
        while match := _TOKEN.match(body, position):
            work.check()
            word = match.group().strip()
            spelled = word.lower() if word.lower() in _SEPARATORS else _SPELLINGS.get(word, word)
            self._tokens.append(_Token(spelled, match.end() - len(word)))
            position = match.end()
        if rest := body[position:].lstrip():
            raise self._error(f"unexpected {rest[0]!r}", len(body) - len(rest))
        self._tokens += [_Token(_END, len(body))] * 4
        self._next = self._depth = 0
        self._name: str | None = None
        self._divisors: list[Any] = []

    def _error(self, message: str, at: int | None = None) -> InputError:
        at = self._tokens[self._next].at if at is None else at
        start = max(0, at - 50)
        excerpt = re.sub(r"\s", " ", self._text[start : at + 25])
        return InputError(
            f"cannot read the claim at character {at + 1}: {message}\n  {excerpt}\n  {'^':>{at - start + 1}}"
        )

    def _peek(self, ahead: int = 0) -> str:
        return self._tokens[self._next + ahead].text

    def _take(self, *choices: str) -> str | None:
        if self._peek() not in choices:
            return None
        self._next += 1
        return self._peek(-1)

    def _expect(self, text: str) -> None:
        if not self._take(text):
            raise self._error(f"expected {text!r}")

    def _close(self, opened_at: int) -> None:
        closing = _CLOSING[self._text[opened_at]]
        if not self._text.startswith(closing, self._tokens[self._next].at):
            raise self._error(f"expected {closing!r}")
        self._expect(")")

    def _take_name(self) -> None:
        if self._peek(1) != "(" or self._name not in (None, self._peek()):
            raise self._error("only n and one sequence, such as a(n-1), may occur")
        self._name = self._peek()
        self._next += 1

    def claim(self) -> Claim:
        form: Form | None = None
        start = None
        initial: dict[int, Any] = {}
        while self._peek() != _END:
            if self._take(*_SEPARATORS):
                continue
            if self._at_condition():
                if start is not None:
                    raise self._error("a second condition on n")
                start = self._condition()
            elif self._at_initial_value():
                self._add_initial_values(initial)
            elif form is None:
                form = self._sum()
                self._expect("=")
                self._add(form, _times_sign(self._sum(), -1))
            else:
                raise self._error(
                    "expected the end, a condition such as 'for n > 5', or a term such as a(0) = 1"
                )
        shifts = [key for key in form or {} if isinstance(key, int)]
        if not form or not shifts:
            raise self._error("all the terms a(n + k) cancel or are missing, so it claims nothing", 0)
        bases = [key for key in form if isinstance(key, tuple)]
        factors = [form.get(key, Ratio(0)) for key in (*range(max(shifts), min(shifts) - 1, -1), *bases)]
        common = fmpq_poly(1)
        for factor in form.values():
            common = lcm([common, factor.below])
            self._require_short(common, 0)
        polynomials = []
        for factor in factors:
            polynomials.append(factor.above * (common // factor.below) if factor else factor.above)
            self._require_short(polynomials[-1], 0, copies=len(form) // 10 + 1)
        polynomials = whole(polynomials)
        split = len(polynomials) - len(bases)
        forcing = {base: polynomial for (base,), polynomial in zip(bases, polynomials[split:])}
        poles = {root for divisor in self._divisors for root in integer_roots(divisor.numer(), self._work)}
        claim = Claim(tuple(polynomials[:split]), forcing, 0, start, frozenset(poles), initial)
        return claim.shifted(max(shifts), self._work)

    def _at_condition(self) -> bool:
        ahead = int(self._peek() == "(")
        ahead += ahead and self._peek(1) == "for"
        return self._peek(ahead) == "n" and self._peek(ahead + 1) in (">", ">=", "<", "<=")

    def _condition(self) -> int:
        opened_at = self._tokens[self._next].at
        bracketed = self._take("(")
        if not self._take("for") and self._text[opened_at] == "[":
            raise self._error("[...] may be a factor that is 0 or 1; for a condition write 'for'", opened_at)
        self._expect("n")
        relation = self._take(">", ">=")
        if not relation:
            raise self._error("a condition is a lower bound on n")
        at = self._tokens[self._next].at
        bound = self._constant(self._sum(), at)
        if bracketed:
            self._close(opened_at)
        return int(bound.floor() + 1 if relation == ">" else bound.ceil())

    def _at_initial_value(self) -> bool:
        named = self._peek()[:1].isalpha() and self._peek() != "n"
        return named and self._peek(1) == "(" and self._peek(2).isdigit() and self._peek(3) == ")"

    def _add_initial_values(self, initial: dict[int, Any]) -> None:
        indices = []
        while self._at_initial_value():
            if len(self._peek(2)) > 6:
                raise self._error("this index is too large")
            indices.append(int(self._peek(2)))
            self._take_name()
            self._next += 3
            self._expect("=")
        at = self._tokens[self._next].at
        value = self._constant(self._sum(), at)
        if any(initial.setdefault(index, value) != value for index in indices):
            raise self._error("this term was given another value before", at)

    def _sum(self) -> Form:
        self._depth += 1
        if self._depth > _MAX_NESTING:
            raise self._error(f"more than {_MAX_NESTING} nested brackets")
        total = self._product()
        while self._peek() in ("+", "-"):
            self._add(total, self._product())
        self._depth -= 1
        return total

    def _product(self) -> Form:
        total, divided = self._signed(), False
        while True:
            at, text = self._tokens[self._next].at, self._peek()
            implied = (
                (text == "(" or text[:1].isalnum()) and text not in _SEPARATORS and not self._at_condition()
            )
            if not (implied or self._take("*", "/")):
                return total
            if implied:
                self._refuse_stray_number()
            factor = self._signed()
            if implied and divided and not any(isinstance(key, int) for key in factor):
                n = self._variable
                raise self._error(f"is this part of the divisor? Write 1/(2*{n}) or 1/2*{n}, not 1/2{n}", at)
            divided = text == "/"
            total = self._times(total, self._inverse(factor, at) if divided else factor, at)

    def _refuse_stray_number(self) -> None:
        """As in n2, which has lost its superscript, or in an equation's label (2)."""
        if self._peek()[0].isdigit() and self._peek(-1)[0].isdigit():
            raise self._error("two numbers in a row")
        bracketed = self._peek() == "(" and self._peek(2) == ")"
        if self._peek(bracketed)[:1].isdigit() and self._peek(1 + 2 * bracketed) != "^":
            raise self._error("is this number a factor, an exponent or a label? Put * or ^ before it")

    def _signed(self) -> Form:
        sign = 1
        while symbol := self._take("+", "-"):
            sign = -sign if symbol == "-" else sign
        base = self._atom()
        at = self._tokens[self._next].at
        if self._take("^"):
            negative = self._take("-")
            if self._peek().isdigit() and self._peek(1) == (n := self._variable) and not set(base) - {PLAIN}:
                raise self._error(f"is {n} part of the exponent? Write 2^(3*{n}) or 2^3*{n}, not 2^3{n}")
            base = self._power(base, _times_sign(self._atom(), -1 if negative else 1), at)
        return _times_sign(base, sign)

    def _atom(self) -> Form:
        text, at = self._peek(), self._tokens[self._next].at
        if self._take("("):
            inner = self._sum()
            self._close(at)
            if self._text[at] != "(" and not all(map(_is_integral, inner, inner.values())):
                raise self._error(
                    "[x] may mean the floor of x, and {x} its fractional part, which a claim cannot hold;"
                    " to group, use round brackets",
                    at,
                )
            return inner
        if self._take(self._variable):
            return {PLAIN: Ratio([0, 1])}
        if text[:1].isdigit():
            self._next += 1
            try:
                number: Any = parse_number(text)
            except BandpermError as error:
                raise self._error(str(error), at) from None
            return self._add({}, {PLAIN: Ratio([to_fmpq(number)])})
        if not text[:1].isalpha() or text in _SEPARATORS:
            raise self._error("expected a number, n, a(...) or a bracket")
        self._take_name()
        slope, shift = self._linear(self._atom(), at)
        if slope != 1 or abs(shift) > MAX_INDEX:
            raise self._error(f"an index must be n plus or minus an integer up to {MAX_INDEX}", at)
        return {shift: Ratio(1)}

    def _linear(self, form: Form, at: int) -> tuple[int, int]:
        """(p, q) for p·n + q."""
        ratio = form.get(PLAIN, Ratio(0))
        is_integral = not set(form) - {PLAIN} and _is_integral(PLAIN, ratio)
        if not is_integral or ratio.above.degree() > 1:
            raise self._error(
                "an index or an exponent must be of the form p*n + q, with integers p and q", at
            )
        return int(ratio.above[1].p), int(ratio.above[0].p)

    def _constant(self, form: Form, at: int) -> Any:
        ratio = form.get(PLAIN, Ratio(0))
        if set(form) - {PLAIN} or not ratio.is_polynomial or ratio.above.degree() > 0:
            raise self._error("expected a constant here", at)
        return ratio.above[0]

    def _times(self, left: Form, right: Form, at: int) -> Form:
        if len(left) * len(right) > 4 * MAX_INDEX:
            raise self._error("too many terms", at)
        product: Form = {}
        for one, first in left.items():
            for other, second in right.items():
                if isinstance(one, int) and isinstance(other, int):
                    raise self._error("a product of two terms of the sequence is not linear", at)
                if isinstance(one, tuple) and isinstance(other, tuple):
                    key = (one[0] * other[0],)
                elif PLAIN in (one, other):
                    key = other if one == PLAIN else one
                else:
                    raise self._error("the factor of a term must be rational in n, without powers r^n", at)
                if isinstance(key, tuple) and key[0].height_bits() > _MAX_BASE_BITS:
                    raise self._error(f"too large: the base of r^n goes up to {_MAX_BASE_BITS} bits", at)
                self._add(product, {key: first * second}, at)
        return product

    def _add(self, total: Form, more: Form, at: int | None = None) -> Form:
        for key, factor in more.items():
            total[key] = total[key] + factor if key in total else factor
            self._require_short(total[key].above, at)
            self._require_short(total[key].below, at)
            if not total[key]:
                del total[key]
        return total

    def _require_short(self, polynomial: Any, at: int | None, copies: int = 1) -> None:
        bits = max(polynomial.numer().height_bits(), polynomial.denom().bit_length())
        degree = polynomial.degree()
        if degree > self._max_degree or bits > _MAX_BITS or copies * degree * bits > _MAX_POLYNOMIAL_BITS:
            raise self._error(
                f"too large: degrees go up to {self._max_degree}, and numbers to {_MAX_BITS} bits, but not both",
                at,
            )
        require_arithmetic(degree * bits, self._work, "reading the claim")

    def _inverse(self, form: Form, at: int) -> Form:
        if not form:
            raise self._error("division by zero", at)
        key, factor = next(iter(form.items()))
        if len(form) > 1 or isinstance(key, int):
            raise self._error("dividing by this is not linear", at)
        self._divisors.append(factor.above)
        return {(1 / key[0],): Ratio(1) / factor}

    def _power(self, base: Form, exponent: Form, at: int) -> Form:
        slope, power = self._linear(exponent, at)
        if max(abs(slope), abs(power)) > MAX_INDEX:
            raise self._error(f"exponents go up to {MAX_INDEX}", at)
        factor = base if power >= 0 else self._inverse(base, at)
        result = power_by(partial(self._times, at=at), factor, abs(power)) if power else {PLAIN: Ratio(1)}
        if slope:
            number = self._constant(base, at)
            if number == 0 or number.height_bits() * abs(slope) > _MAX_BASE_BITS:
                raise self._error("the base of a power r^n must be a short number, and not 0", at)
            result = self._times(result, {(number**slope,): Ratio(1)}, at)
        return result


def _is_integral(key: Any, factor: Ratio) -> bool:
    return factor.is_polynomial and factor.above.denom() == 1 and (isinstance(key, int) or key[0].q == 1)


def _times_sign(form: Form, sign: int) -> Form:
    return form if sign > 0 else {key: -factor for key, factor in form.items()}


def listed_claim(coefficients: list[list[Any]]) -> Claim:
    """From rational coefficients, by lag and then by degree."""
    return Claim(tuple(whole(fmpq_poly([to_fmpq(c) for c in polynomial]) for polynomial in coefficients)))
