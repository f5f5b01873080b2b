"""Finds the matrix in a JSON object, such as {"matrix": [[1, 2], [3, 4]]}."""

import json
import re

from bandperm._base.errors import InputError, LimitError
from bandperm._base.printable import brief
from bandperm._formats.matrices.request import Request, fault

OBJECT = re.compile(r'(?:\s++|(?://|#).*+)*+(?P<object>\{)\s*+"(?:[^"\\]|\\.)*+"\s*+:')
_TOKEN = re.compile(r"[^\s:,]")


def matrix_span(text: str, request: Request) -> tuple[int, int]:
    """Where the one list of lists starts and ends. It is read from the text, so errors have their place."""
    # Numbers stay text: `int` refuses long ones.
    decoder = json.JSONDecoder(parse_int=str, parse_float=str)
    try:
        decoder.decode(text)
    except json.JSONDecodeError as error:
        raise fault(error.lineno, error.colno, f"this is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise LimitError("this JSON is nested too deeply, and a matrix has two levels") from None
    matrices, others, end = [], [], text.index("{") + 1
    while text[position := _skip(text, end)] != "}":
        key, end = decoder.raw_decode(text, position)
        start = _skip(text, end)
        value, end = decoder.raw_decode(text, start)
        if isinstance(value, list) and value and isinstance(value[0], list):
            matrices.append((key, start, end))
        else:
            others.append(key)
    if len(matrices) != 1:
        raise InputError(
            f"this JSON object has {len(matrices)} values that are lists of rows, and needs exactly one,"
            ' as in {"matrix": [[1, 2], [3, 4]]}; from pandas, use to_json(orient="values")'
        )
    if others:
        request.dropped.append(f"every key but {brief(matrices[0][0])}")
    return matrices[0][1:]


def _skip(text: str, position: int) -> int:
    return next(_TOKEN.finditer(text, position)).start()
