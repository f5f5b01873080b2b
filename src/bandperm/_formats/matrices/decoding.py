"""Text with one kind of line end and of minus sign."""

import re

from bandperm._base.errors import InputError, LimitError
from bandperm._base.memory import require_memory
from bandperm._base.watching import checkpoint
from bandperm._formats.matrices.request import fault
from bandperm._formats.numbers import plain_minus

MAX_PIECES = 3 * 10**7
_BYTES_A_PIECE = 120  # a short string, a number, and their slots in two lists
_BYTES_A_LINE = 500  # its text, its number and its lists

# `str.split` takes these for spaces, which would join two rows into one.
_LINE_ENDS = ("\r\n", *"\r\v\f\x85\u2028\u2029")
_CONTROLS = [chr(code) for code in range(32) if chr(code) not in "\t\n\v\f\r"]
# Full-width forms only: NFKC would also turn 2² into 22.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys((0xFEFF, 0x200E, 0x200F))
_FENCE = re.compile(r"^[ \t]*```+[\w+-]*[ \t]*$", re.MULTILINE)


def plain(text: str) -> str:
    text = text.removesuffix("\x1a")  # the end mark of DOS
    for end in _LINE_ENDS:  # many times faster than one pattern, which no time limit could interrupt
        text = text.replace(end, "\n")
    if control := next((x for x in _CONTROLS if x in text), None):
        what = f"the control character {control!r}: this is not text, or is damaged or cut short"
        advice = "unpack it, or save it as CSV in UTF-8, as .xlsx, as .npy, or as .mat with -v7"
        raise fault(*place_of(text, text.index(control)), f"{what}; {advice}")
    if not text.isascii():
        text = plain_minus(text).translate(_PLAIN)
    if not text or text.isspace():
        raise InputError("the file is empty")
    checkpoint()
    pieces = sum(map(text.count, "\n\t,;| ")) - text.count("  ")
    if pieces > MAX_PIECES:
        raise LimitError(f"it has more than the limit of {MAX_PIECES:,} separators and lines: use .npy")
    size = _BYTES_A_PIECE * pieces + _BYTES_A_LINE * text.count("\n") + 3 * len(text)
    require_memory(size, "reading this text")
    fences = list(_FENCE.finditer(text)) if "```" in text else []  # copied from Markdown
    if len(fences) > 2:
        raise fault(*place_of(text, fences[2].start()), "a second block of code: keep only the matrix")
    return _FENCE.sub("", text) if fences else text


def place_of(text: str, offset: int) -> tuple[int, int]:
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
