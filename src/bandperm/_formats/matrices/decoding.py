"""Bytes in any usual encoding to text with one kind of line end and of minus sign."""

import codecs
import re

from bandperm._base.errors import InputError, LimitError
from bandperm._base.memory import require_memory
from bandperm._formats.matrices.request import fault
from bandperm._formats.numbers import plain_minus

MAX_PIECES = 3 * 10**7
_BYTES_A_PIECE = 120  # a short string, a number, and their slots in two lists
_BYTES_A_LINE = 500  # its text, its number and its lists

# UTF-32 comes first, because one of its marks starts with one of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 4096
# `str.split` takes these for spaces, which would join two rows into one.
_LINE_ENDS = ("\r\n", "\r", "\v", "\f", "\x85", "\u2028", "\u2029")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
# Full-width forms only: NFKC would also turn 2² into 22.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys(
    map(ord, "\ufeff\u200e\u200f")
)
_FENCE = re.compile(r"^[ \t]*+```++[\w+-]*+[ \t]*+$", re.MULTILINE)


def text_of(content: bytes | str) -> str:
    text = _decoded(content) if isinstance(content, bytes) else content
    text = text.removesuffix("\x1a")  # the end mark of DOS
    for end in _LINE_ENDS:
        text = text.replace(end, "\n")
    if control := _CONTROL.search(text):
        what = f"the control character {control[0]!r}: this is not text, or is damaged"
        raise fault(*place_of(text, control.start()), what)
    if not text.isascii():
        text = plain_minus(text).translate(_PLAIN)
    if not text or text.isspace():
        raise InputError("the file is empty")
    pieces = sum(map(text.count, "\n\t,;| ")) - text.count("  ")
    if pieces > MAX_PIECES:
        raise LimitError(f"it has more than the limit of {MAX_PIECES:,} separators and lines: use .npy")
    require_memory(
        _BYTES_A_PIECE * pieces + _BYTES_A_LINE * text.count("\n") + 3 * len(text), "reading this text"
    )
    return _without_fence(text) if "```" in text else text


def place_of(text: str, offset: int) -> tuple[int, int]:
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)


def _decoded(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    sample = content[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    # Digits and separators in UTF-16 have a zero in every other byte.
    if encoding is None and max(even, odd) > max(len(sample) // 4, 4 * min(even, odd)):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"this {encoding.upper()} text is damaged or cut short") from None
    # A wrong guess here garbles labels only.
    return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def _without_fence(text: str) -> str:
    """Text copied from Markdown. The lines stay, so that their numbers hold."""
    fences = list(_FENCE.finditer(text))
    if len(fences) > 2:
        raise fault(*place_of(text, fences[2].start()), "a second block of code: keep only the matrix")
    return _FENCE.sub("", text)
