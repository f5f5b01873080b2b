"""JSON: a list of rows, of entries or of edges, alone or in an object. Numbers stay text, and so exact."""

import json
import re
from typing import Any

from bandperm._base.errors import InputError, LimitError
from bandperm._base.printable import brief
from bandperm._formats.matrices import coordinates, lists
from bandperm._formats.matrices.cells import CellReader
from bandperm._formats.matrices.request import LIST_FORMATS, Request, fault
from bandperm._formats.matrices.shapes import check_shape
from bandperm._formats.matrices.splitting import Row

_START = re.compile(
    r'(?:\s++|(?://|#).*+)*+(?:(?=\[\s*+[\[{])|(?P<object>(?=\{\s*+"(?:[^"\\]|\\.)*+"\s*+:)))'
)
# Python's list of tuples is JSON but for its marks.
_PRINTED = re.compile(r"(?:\w++ *+= *+)?+(?P<view>\w++\()?+(?P<list>\[\s*+\(.*\])(?(view)\))", re.DOTALL)
_AS_JSON = str.maketrans("()'", '[]"')
_LIST_KEYS = {"edges": "edges", "links": "edges", "entries": "entries"}
_FIELDS = ("source", "from", "row", "i"), ("target", "to", "col", "column", "j"), ("weight", "value")


def parsed(text: str, request: Request) -> Any:
    """The object or the list of lists, or None if the text is something else."""
    if request.format in LIST_FORMATS and (printed := _PRINTED.fullmatch(text.strip())):
        text = printed["list"].translate(_AS_JSON).replace("None", "null")
    start = _START.match(text)
    try:
        return start and json.loads(text[start.end() :], parse_int=str, parse_float=str, parse_constant=str)
    except RecursionError:
        raise LimitError("these brackets are nested too deeply, and a matrix has two levels") from None
    except json.JSONDecodeError as error:
        if start and start["object"] is None:
            return None
        raise fault(error.lineno, error.colno, f"this is not valid JSON: {error.msg}") from None


def read_json(data: Any, request: Request) -> Any:
    about = data if isinstance(data, dict) else {}
    if about:
        found = {key: x for key, x in about.items() if isinstance(x, list) and x and isinstance(x[0], list)}
        key = request.selected({key: key for key in found or about.keys() & _LIST_KEYS}, "lists of rows")
        data = about[key]
        request.dropped += [f"every key but {brief(key)}"] * (len(about) > 1 and key not in _LIST_KEYS)
        # Some call the rows of a matrix its entries.
        are_rows = key == "entries" and key in found and (len(data[0]) != 3 or request.format == "json")
        if request.format not in LIST_FORMATS and key in _LIST_KEYS and not are_rows:
            request.format = _LIST_KEYS[key]
            request.remarks.append(f"assumed a list of {request.format}, by the key {key!r}")
    if not isinstance(data, list) or not all(isinstance(item, list | dict) for item in data):
        raise InputError("this JSON is not a list of rows, of entries or of edges")
    try:
        return _list(data, about, request) if request.format in LIST_FORMATS else _table(data, request)
    except InputError as error:
        raise InputError(re.sub(r"\bline\b", "row", str(error))) from None


def _table(data: list[Any], request: Request) -> list[list[Any]]:
    reader, table = CellReader(request.exact), []
    for number, item in enumerate(data, 1):
        if isinstance(item, dict):
            raise InputError('its rows are objects: pass --format edges or entries, or use orient="values"')
        row = Row(number, "", [str(cell).strip() for cell in item], 0)
        for k, pair in enumerate(item):
            if isinstance(pair, list) and len(pair) == 2:
                row.cells[k] = "{}+{}i".format(*pair).replace("+-", "-")
        table.append(coordinates.numbers(row, len(data[0]), reader, indices=0))
    return table


def _list(data: list[Any], about: dict[str, Any], request: Request) -> Any:
    rows = [Row(number, "", _cells(item), 0) for number, item in enumerate(data, 1)]
    request.directed = request.directed or about.get("directed") is True
    request.header = False if about else request.header
    sides = next((about[key] for key in ("shape", "size", "n", "nodes") if key in about), None)
    if isinstance(nodes := about.get("nodes"), list):
        names = {str(x.get("id", k) if isinstance(x, dict) else x): str(k) for k, x in enumerate(nodes)}
        sides, request.base = len(nodes), 0
        for row in rows:
            row.cells[:2] = [names.get(name, f"{name}, which is no node,") for name in row.cells[:2]]
    if sides is None:
        return lists.read_list(rows, request)
    sizes = Row(0, "", list(map(str, sides if isinstance(sides, list) else [sides] * 2)), 0)
    shape = coordinates.numbers(sizes, 2, CellReader(exact=True))
    check_shape(*shape, where="the list")
    return lists.read_list(rows, request, shape)


def _cells(item: Any) -> list[str]:
    if isinstance(item, dict):
        item = [next((item[key] for key in keys if key in item), None) for keys in _FIELDS]
    weight = item[2].get("weight") if len(item) == 3 and isinstance(item[2], dict) else [*item, None][:3][-1]
    return list(map(str, [*item[:2], 1 if weight is None else weight, *item[3:]]))
