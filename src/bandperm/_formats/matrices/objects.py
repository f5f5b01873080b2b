"""JSON, and lists that Python or NetworkX printed. Numbers stay text, and so exact."""

import json
import re
from typing import Any

from bandperm._base.errors import InputError, LimitError
from bandperm._base.printable import brief
from bandperm._base.watching import checkpoint, watched
from bandperm._formats.matrices import brackets, columns, coordinates, lists, rectangles
from bandperm._formats.matrices.cells import CellReader, is_number
from bandperm._formats.matrices.decoding import place_of
from bandperm._formats.matrices.request import AS_EDGES, AS_ENTRIES, LIST_FORMATS, Request, fault
from bandperm._formats.matrices.shapes import Matrix
from bandperm._formats.matrices.splitting import Row, split_rows, without_comments

Json = Any  # lists, objects, strings, True, False and None
_START = re.compile(r'\s*(?:(?://|#).*\n\s*)*(?=\[\s*[\[{]|(?P<object>\{\s*"(?:[^"\\]|\\.)*"\s*:))')
_PRINTED = re.compile(r"(?:\w+ *= *)?(?P<view>\w+\()?(?P<list>\[\s*\(.*\])(?(view)\))", re.DOTALL)
# Python's data is JSON but for these.
_PYTHON = re.compile(
    r"""'([^'\\]*)'|"([^"\\]*)"|np\.\w+\('?([^()']*)'?\)|\(([-+.0-9e]+j)\)|(Fraction\([^()]*\)|True|False|None)|[()]"""
)
_TUPLE = re.compile(r"\([^()\n]*\)")
_TUPLE_NODES = re.compile(rf"^{_TUPLE.pattern}[ \t,;]\(", re.MULTILINE)
_LIST_KEYS = {"edges": "edges", "links": "edges", "entries": "entries"}
_INDEX = re.compile(r"[0-9]+(?:\.0*)?")


def parsed(text: str, request: Request) -> Json:
    """The object or the list of lists, or None if the text is something else."""
    if request.format in LIST_FORMATS and (printed := _PRINTED.fullmatch(text.strip())):
        text = _as_json(printed["list"]).replace(', "None"]', "]")  # NetworkX's absent weight
        if (printed["view"] or "").endswith("MultiEdgeView("):  # its third number is a key
            request.weight = "none"
    if not (start := _START.match(text)):
        return None
    try:
        return _loaded(text[start.end() :])
    except json.JSONDecodeError as error:
        if not start["object"]:
            return None
        raise fault(*place_of(text, start.end() + error.pos), f"not valid JSON: {error.msg}") from None


def _as_json(python: str) -> str:
    marks = {"(": "[", ")": "]"}
    return _PYTHON.sub(lambda found: marks.get(found[0]) or json.dumps(found[found.lastindex or 0]), python)


def _loaded(text: str) -> Json:
    try:
        return json.loads(
            text, object_pairs_hook=_object, parse_int=_kept, parse_float=_kept, parse_constant=str
        )
    except RecursionError:
        raise LimitError("these brackets are nested too deeply, and a matrix has two levels") from None


def _kept(number: str) -> str:
    checkpoint()
    return number


def _object(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    if len(keys := [key for key, value in pairs if isinstance(value, list)]) > len(set(keys)):
        raise InputError("this JSON has two lists under one key: keep one")
    return dict(pairs)


def read_lines(text: str, request: Request) -> Matrix:
    """The matrix of a list with an item a line. NetworkX ends each with a dict, and a node may be a tuple."""
    has_tuples = _TUPLE_NODES.search(text) is not None
    if not has_tuples and brackets.opens(text):
        return read_json(brackets.read_brackets(text, request), request)
    lines = [line.partition("{") for line in watched(text.split("\n"))]
    items = "\n".join(_TUPLE.sub(r'"\g<0>"', item) if has_tuples else item for item, _, _ in watched(lines))
    rows, delimiter = split_rows(items, request)
    request.names |= has_tuples
    if not any(lines[row.line - 1][1] for row in rows if not row.is_comment):
        return lists.read_list(rows, delimiter, request)
    records = {}
    for row in watched(without_comments(rows, request)):
        try:
            source, target = row.cells
            records[row.line] = _record([source, target, _loaded(_as_json("{" + lines[row.line - 1][2]))])
        except ValueError:
            raise fault(row.line, 1, "expected two nodes and a dict, such as a b {'weight': 2}") from None
    return _read_records(records, request, None)


def read_json(data: Json, request: Request) -> Matrix:
    about, key = data if isinstance(data, dict) else {}, ""
    if about:
        found = [key for key, x in about.items() if isinstance(x, list) and x and isinstance(x[0], list)]
        data = about[key := request.selected(found or about.keys() & _LIST_KEYS, "lists of rows")]
        if len(about) > 1 and key not in _LIST_KEYS:
            request.dropped.append(f"every key but {brief(key)}")
    if not isinstance(data, list) or not data:
        raise InputError(f"it lists no {request.format or 'rows, entries or edges'}")
    if odd := [number for number, item in enumerate(data, 1) if not isinstance(item, list | dict)]:
        raise InputError(f"row {odd[0]} is not a row in brackets")
    sides = next((about[name] for name in ("shape", "size", "n", "nodes") if name in about), None)
    if isinstance(about.get("nodes"), list):
        sides = str(len(about["nodes"]))
    if request.format is None and key in _LIST_KEYS and _is_list(data, _LIST_KEYS[key], sides):
        request.format = _LIST_KEYS[key]
        request.remarks.append(f"assumed a list of {request.format}, by the key {key!r}")
    try:
        return _list(data, about, sides, request) if request.format in LIST_FORMATS else _table(data, request)
    except InputError as error:
        raise InputError(re.sub(r"\bline\b", "row", str(error))) from None


def _is_list(data: list[Json], kind: str, sides: Json) -> bool:
    """Whether the items are entries or edges. People also keep a plain matrix under such a key."""
    rows, width = len(data), len(data[0])
    fits = sides in (None, [str(rows), str(width)], str(rows), str(width), str(rows * width))
    if isinstance(data[0], dict) or (width in (2, 3) and not fits):
        return True
    if kind == "edges" and (rows != width or not all(is_number(str(cell)) for cell in data[0])):
        return True
    may_be_list = width == 3 or (width == 2 and kind == "edges")
    if may_be_list and all(_INDEX.fullmatch(str(k)) for row in watched(data) for k in [*row][:2]):
        ways = f'pass {AS_EDGES if kind == "edges" else AS_ENTRIES} or format="json" (--format json)'
        raise InputError(f"its {kind} may be a list or the rows of a matrix: {ways}")
    return False


def _table(data: list[Json], request: Request) -> Matrix:
    request.require_no_table_options()
    reader, table = CellReader(request), []
    for number, item in enumerate(data, 1):
        if isinstance(item, dict):
            raise InputError('its rows are objects: pass --format edges or entries, or use orient="values"')
        row = Row(number, ["null" if cell is None else str(cell).strip() for cell in watched(item)])
        for k, pair in enumerate(item):
            if isinstance(pair, list) and len(pair) == 2:
                row.cells[k] = "{}+{}i".format(*pair).replace("+-", "-")
        table.append(reader.row(row.cells, row.place, len(data[0])))
    return rectangles.checked(table, request)


def _list(data: list[Json], about: dict[str, Json], sides: Json, request: Request) -> Matrix:
    if request.directed is None and isinstance(about.get("directed"), bool):
        request.directed = about["directed"]
    if about.get("multigraph") is True:
        request.duplicates = request.duplicates or "add"
    if isinstance(about.get("nodes"), list):
        return _read_records(dict(enumerate(_links(data, about, request), 1)), request, None)
    sizes = Row(0, list(map(str, sides if isinstance(sides, list) else [sides] * 2)))
    shape = None if sides is None else coordinates.numbers(sizes, 2, CellReader(Request()))
    is_plain = all(isinstance(x, list) and all(isinstance(y, str) for y in x) for x in watched(data))
    if not is_plain or len(set(map(len, data))) > 1:
        return _read_records(dict(enumerate(map(_record, watched(data)), 1)), request, shape)
    request.header = False if about else request.header
    return lists.read_list([Row(k, item) for k, item in enumerate(data, 1)], ",", request, shape)


def _record(item: Json) -> dict[str, Json]:
    """An item as an object. In a list, NetworkX puts a multigraph's key before the attributes."""
    if isinstance(item, dict):
        return item
    if len(item) in (3, 4) and isinstance(item[-1], dict):
        return {**item[-1], "source": item[0], "target": item[1]}
    if len(item) not in (2, 3):
        raise InputError(f"expected two indices and a value, not {brief(item)}")
    return dict(zip(("source", "target", "weight"), item))


def _links(data: list[Json], about: dict[str, Json], request: Request) -> list[dict[str, Json]]:
    """The edges of node-link JSON, between the places of its nodes."""
    import networkx

    nodes = [{"id": x.get("id", str(k)) if isinstance(x, dict) else x} for k, x in enumerate(about["nodes"])]
    # As a multigraph, and directed unless it says otherwise, so that no edge silently replaces another.
    is_directed, whole = request.directed is not False, {"nodes": nodes, "edges": list(map(_record, data))}
    try:
        graph = networkx.node_link_graph(whole, directed=is_directed, multigraph=True, edges="edges")
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"each edge needs the ids of a source and a target ({error})") from None
    if len(graph) != len(nodes):
        raise InputError("an edge ends at what is no node of the list, or two nodes have one id")
    places = {node: str(k) for k, node in enumerate(graph)}
    request.row_labels = request.column_labels = list(map(_text, graph))
    return [_record([places[u], places[v], others]) for u, v, others in watched(graph.edges(data=True))]


def _read_records(records: dict[int, dict[str, Json]], request: Request, shape: list[int] | None) -> Matrix:
    """The matrix of objects, by their lines. An edge may have any attributes, and few of them are weights."""
    cells: dict[str, list[str]] = {}
    for record in watched(records.values()):
        for key, value in record.items():
            cells.setdefault(key, []).append(_text(value))
    if not (pair := [[*cells][k] for k in columns.index_pair([*cells])]):
        raise InputError(f"expected keys such as source and target, or row and col, not {brief([*cells])}")
    usual = columns.WEIGHTS if request.format == "edges" else columns.VALUES
    name = columns.value_column({key: cells[key] for key in cells if key not in pair}, usual, request)
    defaults: dict[Json, Json] = {**dict.fromkeys(pair, ""), name: CellReader(request).one}
    rows = [
        Row(k, [_text(x.get(key, defaults[key])) for key in defaults]) for k, x in watched(records.items())
    ]
    request.names |= any(isinstance(record.get(pair[0]), list) for record in records.values())
    request.header = False
    return lists.read_items(rows, ",", request, shape)


def _text(value: Json) -> str:
    return f"({', '.join(map(str, value))})" if isinstance(value, list | tuple) else str(value)
