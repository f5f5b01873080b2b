"""The many ways to hand over a matrix, each opened into arrays of the caller's own numbers."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import chain
from typing import Any, NamedTuple, cast

import flint

from bandperm._api.graphs import adjacency_matrix
from bandperm._base.arrays import Array, Indices, machine_array, np, objects
from bandperm._base.errors import InputError, LimitError
from bandperm._base.kinds import checked_list, is_instance_of
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief
from bandperm._base.sparse import SparseMatrix
from bandperm._base.watching import watched

_RESIDUE_MATRICES = flint.nmod_mat, flint.fmpz_mod_mat
_FLINT_MATRICES = flint.fmpz_mat, flint.fmpq_mat, flint.arb_mat, flint.acb_mat
_GRAPH_PARTS = ("edges", "vertices", "nodes")
_ENTRY_BYTES = 64


class Opened(NamedTuple):
    shape: tuple[int, int]
    values: Array  # by rising row and column
    places: tuple[Indices, Indices] | None = None  # None if every cell is listed
    fill: Any = 0  # of the entries' kind
    modulus: int | None = None  # of a FLINT matrix of residues
    labels: tuple[Any, Any] | None = None  # of a frame's or a graph's rows and columns


def opened(source: Any, are_logs: bool = False) -> Opened:
    """Return a matrix of any library. With `are_logs`, a sparse one keeps the zeros that it lists."""
    if type(source) is not np.ndarray:
        if isinstance(source, _RESIDUE_MATRICES):
            return _of_lists([list(map(int, row)) for row in source.tolist()], source.ncols())._replace(
                modulus=int(source.modulus())
            )
        if isinstance(source, _FLINT_MATRICES):
            return _of_lists(source.tolist(), source.ncols())
        if is_instance_of(source, "mpmath.matrices.matrices", "_matrix"):
            return _of_lists(source.tolist(), source.cols)
        if is_instance_of(source, "sympy", "MatrixBase"):
            zero = sys.modules["sympy"].Integer(0)
            return (
                _of_lists(source.tolist(), source.cols)
                if are_logs
                else of_entries(source.shape, source.todok(), zero)
            )
        if is_instance_of(source, "networkx", "Graph"):
            if are_logs and source.is_multigraph():
                raise InputError(
                    "with log_entries, parallel edges cannot be added: give a graph that has none"
                )
            graph = adjacency_matrix(source)
            return of_entries(graph.shape, graph.entries, 0)._replace(labels=(list(source), list(source)))
        if isinstance(source, SparseMatrix):
            return of_entries(source.shape, source.entries, source.zero)
        if is_scipy(source):
            return _of_scipy(source)
        if not hasattr(source, "__array__"):
            return _of_lists(_listed(source, "the matrix"), 0)
    array = plain_array(source)
    if array.ndim != 2:
        hint = "; permanents takes a stack of them" if array.ndim > 2 else ""
        raise InputError(f"a matrix has two dimensions, but this array has the shape {array.shape}{hint}")
    require_memory(16 * array.size, "this matrix")
    labels = (source.index, source.columns) if is_instance_of(source, "pandas", "DataFrame") else None
    return Opened(array.shape, narrowed(array.ravel()), labels=labels)


def is_scipy(source: Any) -> bool:
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(source))


def narrowed(values: Array | list[Any]) -> Array:
    """Return them in a machine type where that changes none: NumPy alone would round long integers."""
    if not isinstance(values, list):
        if values.dtype.kind in "biu" or values.dtype.char in "efdFD":
            return values
        values = values.tolist()
    found = machine_array(values, set(map(type, values)))
    return objects(values) if found is None else found


def of_entries(shape: Sequence[int], entries: Mapping[tuple[int, int], Any], fill: Any) -> Opened:
    try:
        rows, columns = np.array(list(entries), np.int64).reshape(-1, 2).T
    except OverflowError:
        raise LimitError("an entry lies past the first 2^63 rows or columns") from None
    order, values = np.lexsort((columns, rows)), narrowed([*entries.values(), fill])
    return Opened((shape[0], shape[1]), values[order], (rows[order], columns[order]), values[-1])


def _of_lists(rows: Sequence[Any], width: int) -> Opened:
    indices = [row.index for row in rows if is_instance_of(row, "pandas", "Series")]
    if not all(index.equals(indices[0]) for index in indices):
        raise InputError(
            "the rows are Series whose labels differ: make them a DataFrame, which lines them up"
        )
    listed = [_listed(row, f"row {index}") for index, row in enumerate(watched(rows))]
    width = len(listed[0]) if listed else width
    for index, row in enumerate(listed):
        if len(row) != width:
            raise InputError(f"row {index} has {len(row)} entries, but row 0 has {width}")
    require_memory(16 * len(listed) * width, "this matrix")
    return Opened((len(listed), width), narrowed(list(chain.from_iterable(watched(listed)))))


def _of_scipy(matrix: Any) -> Opened:
    """Entries that are listed twice are added, as SciPy does, but with no overflow."""
    if matrix.ndim != 2:
        raise InputError(f"a matrix has two dimensions, but this array has the shape {matrix.shape}")
    require_memory(_ENTRY_BYTES * matrix.nnz, "this matrix")
    if matrix.format == "dia":  # its own conversion drops the zeros that it holds
        numbers = np.arange(1, matrix.data.size + 1).reshape(matrix.data.shape)
        listed = type(matrix)((numbers, matrix.offsets), matrix.shape).tocoo()
        values = matrix.data.ravel()[listed.data - 1]
    else:
        values = (listed := matrix.tocoo()).data
    rows, columns = listed.row.astype(np.int64), listed.col.astype(np.int64)
    if not (matrix.format == "csr" and matrix.has_sorted_indices):
        order = np.lexsort((columns, rows))
        rows, columns, values = rows[order], columns[order], values[order]
    is_first = np.append(True, (np.diff(rows) != 0) | (np.diff(columns) != 0))[: len(rows)]
    if not is_first.all():
        kind, firsts = values.dtype.kind, np.flatnonzero(is_first)
        wide = (
            values
            if kind == "b"
            else values.astype(object if kind in "iu" else np.result_type(values, float))
        )
        with np.errstate(all="ignore"):
            rows = rows[firsts]
            columns = columns[firsts]
            values = np.add.reduceat(wide, firsts, dtype=wide.dtype)
    return Opened((int(matrix.shape[0]), int(matrix.shape[1])), narrowed(values), (rows, columns))


def plain_array(array: Any) -> Array:
    if is_instance_of(array, "numpy.ma", "MaskedArray") and np.ma.is_masked(array):
        raise InputError("some entries are masked: fill them in first")
    if is_instance_of(array, "pandas", "DataFrame"):
        array = _of_frame(array)
    elif is_instance_of(array, "pandas", "Series") and not isinstance(array.dtype, np.dtype):
        array = array.astype(object)
    plain = np.asarray(array)
    if plain.dtype.kind not in "biufcOU":
        raise InputError(f"an array of {plain.dtype} holds no numbers")
    return plain


def _of_frame(frame: Any) -> Array:
    dtypes = set(frame.dtypes)
    if len(dtypes) == 1 and isinstance(dtype := dtypes.pop(), np.dtype) and dtype.kind in "biufc":
        return np.asarray(frame)
    # One dtype for all columns, or for missing values, could round integers.
    cells = np.asarray(frame.astype(object))
    is_text = np.frompyfunc(lambda x: isinstance(x, str), 1, 1)(cells).astype(bool)
    if len(cells) and is_text.all(0).any() and not is_text.any(0).all():
        label = frame.columns[is_text.all(0).argmax()]
        raise InputError(
            f"the column {brief(label)} holds only text, beside columns of numbers. If it holds the rows' labels,"
            " make it the index with set_index; if it holds names of variables, give frame.to_numpy()"
        )
    return cells


def is_listing(items: Any) -> bool:
    """Return whether iterating gives the rows or the entries, in their order."""
    if type(items) in (list, tuple):
        return True
    return isinstance(items, Iterable) and not (
        isinstance(items, str | bytes | Mapping | Set) or _is_of_graph(items)
    )


def _is_of_graph(items: Any) -> bool:
    """A graph iterates over its nodes, and NetworkX's views over edges or degrees: all may look like rows."""
    is_graph = any(hasattr(type(items), name) for name in _GRAPH_PARTS) and not isinstance(items, Sequence)
    return is_graph or type(items).__module__.startswith("networkx.")


def is_table(items: Any) -> bool:
    """The matrices of SymPy, mpmath and FLINT iterate over all their entries, and so would pass for a row."""
    if callable(getattr(items, "nrows", None)):
        return bool(items.nrows() > 1 and items.ncols() > 1)
    return all(isinstance(side := getattr(items, name, 1), int) and side > 1 for name in ("rows", "cols"))


def is_foreign(items: Any) -> bool:
    """Return whether it is a matrix that NumPy would not read as it is meant."""
    classes = ("mpmath.matrices.matrices", "_matrix"), ("sympy", "MatrixBase"), ("networkx", "Graph")
    is_ours = isinstance(items, (*_FLINT_MATRICES, *_RESIDUE_MATRICES, SparseMatrix))
    return is_ours or is_scipy(items) or any(is_instance_of(items, *x) for x in classes)


def _listed(items: Any, what: str) -> Sequence[Any]:
    if type(items) in (list, tuple):
        return cast(Sequence[Any], items)
    if _is_of_graph(items):
        raise InputError(
            f"{what} is a graph or a view of one: give a networkx graph itself, or its adjacency matrix"
        )
    is_row = what != "the matrix"
    if not is_listing(items) or getattr(items, "ndim", 1) != 1 or (is_row and is_table(items)):
        is_path = not is_row and (isinstance(items, str) or hasattr(items, "__fspath__"))
        hint = "; read_matrix reads a file" if is_path else ""
        raise InputError(
            f"expected a band, or a matrix as a list of rows or an array, but {what} is {brief(items)}{hint}"
        )
    items = checked_list(items, what)
    return cast(list[Any], plain_array(items).tolist()) if hasattr(items, "dtype") else list(items)
