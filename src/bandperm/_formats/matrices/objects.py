"""JSON: a list of rows, of entries or of edges, alone or in an object. Numbers stay text, and so exact."""

import json
import re
from typing import Any

from bandperm._base.errors import InputError, LimitError
from bandperm._base.printable import brief
from bandperm._formats.matrices import coordinates, lists
from bandperm._formats.matrices.cells import CellReader, is_number
from bandperm._formats.matrices.decoding import place_of
from bandperm._formats.matrices.labels import AS_EDGES, AS_ENTRIES
from bandperm._formats.matrices.request import LIST_FORMATS, Request, fault
from bandperm._formats.matrices.splitting import Row
from bandperm._formats.matrices.tables import with_shape_doubted

_START = re.compile(r'\s*(?:(?://|#).*\n\s*)*(?=\[\s*[\[{]|(?P<object>\{\s*"(?:[^"\\]|\\.)*"\s*:))')
# Python's list of tuples is JSON but for its marks.
_PRINTED = re.compile(r"(?:\w+ *= *)?(?P<view>\w+\()?(?P<list>\[\s*\(.*\])(?(view)\))", re.DOTALL)
_AS_JSON = str.maketrans("()'", '[]"')
_LIST_KEYS = {"edges": "edges", "links": "edges", "entries": "entries"}
_INDEX = re.compile(r"[0-9]+(?:\.0*)?")


def parsed(text: str, request: Request) -> Any:
    """The object or the list of lists, or None if the text is something else."""
    if request.format in LIST_FORMATS and (printed := _PRINTED.fullmatch(text.strip())):
        text = printed["list"].translate(_AS_JSON).replace(" None]", " 1]")  # NetworkX's absent weight
    if not (start := _START.match(text)):
        return None
    numbers: dict[str, Any] = {"parse_int": str, "parse_float": str, "parse_constant": str}
    try:
        return json.loads(text[start.end() :], object_pairs_hook=_object, **numbers)
    except RecursionError:
        raise LimitError("these brackets are nested too deeply, and a matrix has two levels") from None
    except json.JSONDecodeError as error:
        if not start["object"]:
            return None
        raise fault(*place_of(text, start.end() + error.pos), f"not valid JSON: {error.msg}") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(keys := [key for key, value in pairs if isinstance(value, list)]) > len(set(keys)):
        raise InputError("this JSON has two lists under one key: keep one")
    return dict(pairs)


def read_json(data: Any, request: Request) -> Any:
    about, key = data if isinstance(data, dict) else {}, ""
    if about:
        found = [key for key, x in about.items() if isinstance(x, list) and x and isinstance(x[0], list)]
        data = about[key := request.selected(found or about.keys() & _LIST_KEYS, "lists of rows")]
        request.dropped += [f"every key but {brief(key)}"] * (len(about) > 1 and key not in _LIST_KEYS)
    if not data or not isinstance(data, list):
        raise InputError("this JSON is not a list of rows, of entries or of edges")
    if odd := [number for number, item in enumerate(data, 1) if not isinstance(item, list | dict)]:
        raise InputError(f"row {odd[0]} is not a row in brackets")
    sides = next((about[name] for name in ("shape", "size", "n", "nodes") if name in about), None)
    if isinstance(about.get("nodes"), list):
        sides = str(len(about["nodes"]))
    if request.format is None and key in _LIST_KEYS and _is_list(data, _LIST_KEYS[key], sides, request):
        request.format = _LIST_KEYS[key]
        request.remarks.append(f"assumed a list of {request.format}, by the key {key!r}")
    try:
        return _list(data, about, sides, request) if request.format in LIST_FORMATS else _table(data, request)
    except InputError as error:
        raise InputError(re.sub(r"\bline\b", "row", str(error))) from None


def _is_list(data: list[Any], kind: str, sides: Any, request: Request) -> bool:
    """People also keep a plain matrix under such a key, so it stays one where nothing speaks against that."""
    rows, width = len(data), len(data[0])
    fits = sides in (None, [str(rows), str(width)], str(rows), str(width), str(rows * width))
    if isinstance(data[0], dict) or (width in (2, 3) and not fits):
        return True
    if kind == "edges" and (rows != width or not all(is_number(str(cell)) for cell in data[0])):
        return True
    may_be_list = kind == "edges" or width == 3
    if rows == width and may_be_list and all(_INDEX.fullmatch(str(k)) for row in data for k in [*row][:2]):
        option = AS_EDGES if kind == "edges" else AS_ENTRIES
        request.doubts.append(f"the {kind} were read as a matrix; if they are a list, pass {option}")
    return False


def _table(data: list[Any], request: Request) -> Any:
    request.require_no_table_options()
    reader, table = CellReader(request.exact), []
    for number, item in enumerate(data, 1):
        if isinstance(item, dict):
            raise InputError('its rows are objects: pass --format edges or entries, or use orient="values"')
        row = Row(number, ["null" if cell is None else str(cell).strip() for cell in item])
        for k, pair in enumerate(item):
            if isinstance(pair, list) and len(pair) == 2:
                row.cells[k] = "{}+{}i".format(*pair).replace("+-", "-")
        table.append(reader.row(row.cells, row.place, len(data[0])))
    return with_shape_doubted(table, request)


def _list(data: list[Any], about: dict[str, Any], sides: Any, request: Request) -> Any:
    rows = [Row(number, _cells(item, request)) for number, item in enumerate(data, 1)]
    request.directed = request.directed or about.get("directed") is True
    request.header = False if about else request.header
    if isinstance(nodes := about.get("nodes"), list):
        names = {str(x.get("id", k) if isinstance(x, dict) else x): str(k) for k, x in enumerate(nodes)}
        request.base = 0
        for row in rows:
            row.cells[:2] = [names.get(name, f"{name}, which is no node,") for name in row.cells[:2]]
    sizes = Row(0, list(map(str, sides if isinstance(sides, list) else [sides] * 2)))
    shape = None if sides is None else coordinates.numbers(sizes, 2, CellReader(exact=True))
    return lists.read_list(rows, request, shape)


def _cells(item: Any, request: Request) -> list[str]:
    if isinstance(item, dict):
        # An edge may have any attributes, but the third key of an entry is its value.
        order = lists.named_columns(tuple(item), takes_others=request.format == "entries")
        if not order:
            raise InputError(f"expected keys such as source and target, or row and col, not {brief([*item])}")
        item = [[*item.values()][k] for k in order]
    elif len(item) == 3 and isinstance(item[2], dict):
        item = [*item[:2], item[2].get("weight", 1)]
    return list(map(str, [*item, 1] if len(item) == 2 else item))
