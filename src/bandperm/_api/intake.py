"""The many ways to hand over a matrix."""

import cmath
import math
import numbers
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple, cast

import flint

from bandperm._api.graphs import adjacency_matrix
from bandperm._arithmetic.lowering import Lowered, lower
from bandperm._base.band import Band, Position, mapped
from bandperm._base.errors import InputError
from bandperm._base.gaussian import GaussianRational
from bandperm._base.kinds import (
    Kind,
    Value,
    checked_entry,
    checked_list,
    checked_value,
    is_instance_of,
)
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief
from bandperm._base.sparse import SparseMatrix
from bandperm._base.watching import checkpoint, watched
from bandperm._dense.small_arrays import array_of_lists
from bandperm._tasks.matrix import Entries, Matrix, commonest, entries_of

_BYTES_PER_ENTRY = 500
_SAMPLE = 2**16
_KINDS = {"b": Kind.INTEGER, "i": Kind.INTEGER, "u": Kind.INTEGER, "f": Kind.FLOAT, "c": Kind.COMPLEX}
_EXACT_MATRICES, _RESIDUE_MATRICES = (flint.fmpz_mat, flint.fmpq_mat), (flint.nmod_mat, flint.fmpz_mod_mat)
_GRAPH_PARTS = ("edges", "vertices", "nodes")


class Intake(NamedTuple):
    matrix: Matrix
    kind: Kind
    lowering: Callable[[], Lowered]
    modulus: int | None  # of a FLINT matrix of residues
    is_turned: bool  # a matrix with more rows than columns is transposed


def intake(source: Any) -> Intake:
    held, modulus = opened(source)
    array = array_of_lists(held) if isinstance(held, list) else held if hasattr(held, "dtype") else None
    if array is not None and array.ndim != 2:
        hint = "; permanents takes a stack of them" * (array.ndim > 2)
        raise InputError(f"a matrix has two dimensions, but this array has the shape {array.shape}{hint}")
    if isinstance(held, SparseMatrix) or array is not None:
        rows, columns = held.shape if array is None else array.shape
    else:
        held, columns = checked_rows(held)
        rows = len(held)

    @cache
    def read() -> tuple[Lowered, Entries]:
        if isinstance(held, SparseMatrix):
            return _lowered(held.entries, held.zero, rows > columns)
        if array is not None and array.size > _SAMPLE // 16 and array.dtype.kind in _KINDS:
            return _lowered(*_off_background(array), rows > columns)
        flat = [x for row in held for x in row] if array is None else array.ravel().tolist()
        listed = {divmod(index, columns): x for index, x in enumerate(watched(flat))}
        return _lowered(listed, 0 if array is None else _zero_of(array.dtype), rows > columns, is_full=True)

    finite = array if array is not None and _is_finite(array) else None
    matrix = Matrix(min(rows, columns), max(rows, columns), lambda: read()[1], finite)
    kind = read()[0].kind if finite is None else _KINDS[finite.dtype.kind]
    return Intake(matrix, kind, lambda: read()[0], modulus, rows > columns)


def checked_rows(held: Any) -> tuple[list[Sequence[Any]], int]:
    """As lists, and their one length."""
    rows = [_listed(row, f"row {index}") for index, row in enumerate(watched(_listed(held, "the matrix")))]
    width = len(rows[0]) if rows else 0
    for index, row in enumerate(rows):
        if len(row) != width:
            raise InputError(f"row {index} has {len(row)} entries, but row 0 has {width}")
    return rows, width


def with_entries(source: Any) -> tuple[Any, list[Any]]:
    """The source in a form that can be read again, and its entries, unless they are all of one plain kind."""
    if isinstance(source, Band):
        return source, source.values
    dtype = getattr(source, "dtype", None)
    if getattr(dtype, "kind", None) in _KINDS or isinstance(source, _EXACT_MATRICES + _RESIDUE_MATRICES):
        return source, []
    held = opened(source)[0]
    if isinstance(held, SparseMatrix):
        return held, list(held.entries.values())
    if hasattr(held, "dtype"):
        return held, list(held.flat) if held.dtype == object else []
    rows = checked_rows(held)[0]
    return rows, [x for row in rows for x in row]


def mapped_entries(source: Any, function: Callable[[Any], Any]) -> Any:
    """Of a source from `with_entries`. An entry that a sparse matrix leaves out stays 0."""
    if isinstance(source, Band):
        return mapped(function, source)
    if isinstance(source, SparseMatrix):
        return SparseMatrix(
            *source.shape, {place: function(x) for place, x in watched(source.entries.items())}
        )
    if hasattr(source, "dtype"):
        import numpy as np

        return np.fromiter(map(function, source.flat), object, source.size).reshape(source.shape)
    return [list(map(function, row)) for row in watched(source)]


def checked_atol(atol: Any) -> float:
    if atol is None:
        return 0.0
    is_number = isinstance(atol, float | numbers.Real) and not isinstance(atol, bool)
    if not (is_number and 0 <= atol < math.inf):
        raise InputError(f"atol must be a finite number that is not negative, not {brief(atol)}")
    return float(min(atol, 10**300) if type(atol) is int else atol)


def _is_finite(array: Any) -> bool:
    import numpy as np

    require_memory(2 * array.size, "this matrix")
    return array.dtype.kind in "biu" or (array.dtype.char in "efdFD" and bool(np.isfinite(array).all()))


def opened(matrix: Any) -> tuple[Any, int | None]:
    """Another library's matrix as a `SparseMatrix`, a NumPy array or lists; and the modulus of its residues."""
    if isinstance(matrix, _RESIDUE_MATRICES):
        return [list(map(int, row)) for row in matrix.tolist()], int(matrix.modulus())
    if isinstance(matrix, (*_EXACT_MATRICES, flint.arb_mat, flint.acb_mat)):
        return matrix.tolist(), None
    if is_instance_of(matrix, "mpmath.matrices.matrices", "_matrix"):
        return matrix.tolist(), None
    if is_instance_of(matrix, "networkx", "Graph"):
        return adjacency_matrix(matrix), None
    if is_instance_of(matrix, "sympy", "MatrixBase"):
        return SparseMatrix(matrix.rows, matrix.cols, matrix.todok(), sys.modules["sympy"].Integer(0)), None
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(matrix):
        return _from_scipy(matrix), None
    return _plain_array(matrix) if hasattr(matrix, "__array__") else matrix, None


def is_listing(items: Any) -> bool:
    """Whether iterating gives the rows or the entries, in their order."""
    if type(items) in (list, tuple):
        return True
    return isinstance(items, Iterable) and not (
        isinstance(items, str | bytes | Mapping | Set) or _is_of_graph(items)
    )


def _is_of_graph(items: Any) -> bool:
    """A graph iterates over its nodes, and NetworkX's views over edges or degrees: all may look like rows."""
    is_graph = any(hasattr(type(items), name) for name in _GRAPH_PARTS) and not isinstance(items, Sequence)
    return is_graph or type(items).__module__.startswith("networkx.")


def _is_table(items: Any) -> bool:
    """The matrices of SymPy, mpmath and FLINT iterate over all their entries, and so would pass for a row."""
    sides = [
        getattr(items, name, 1)
        for name in (("nrows", "ncols") if hasattr(items, "nrows") else ("rows", "cols"))
    ]
    return all(isinstance(side, int) and side > 1 for side in (x() if callable(x) else x for x in sides))


def _listed(items: Any, what: str) -> Sequence[Any]:
    if type(items) in (list, tuple):
        return cast(Sequence[Any], items)
    if _is_of_graph(items):
        raise InputError(
            f"{what} is a graph or a view of one: give a networkx graph itself, or its adjacency matrix"
        )
    is_row = what != "the matrix"
    if not is_listing(items) or getattr(items, "ndim", 1) != 1 or (is_row and _is_table(items)):
        is_path = not is_row and (isinstance(items, str) or hasattr(items, "__fspath__"))
        raise InputError(
            f"expected a band, or a matrix as a list of rows or an array, but {what} is {brief(items)}"
            + "; read_matrix reads a file" * is_path
        )
    return list(checked_list(items, what))


def _plain_array(array: Any) -> Any:
    import numpy as np

    if is_instance_of(array, "numpy.ma", "MaskedArray") and np.ma.is_masked(array):
        raise InputError("some entries are masked: fill them in first")
    if is_instance_of(array, "pandas", "DataFrame") or is_instance_of(array, "pandas", "Series"):
        array = array.astype(object)  # one dtype for all columns, or for missing values, could round integers
    plain = np.asarray(array)
    if plain.dtype.kind not in "biufcOU":
        raise InputError(f"an array of {plain.dtype} holds no numbers")
    return plain


def _zero_of(dtype: Any) -> Value:
    return {"f": 0.0, "c": 0j}.get(dtype.kind, 0)


def _off_background(array: Any) -> tuple[dict[Position, Any], Value]:
    import numpy as np

    picked = np.random.default_rng(0).integers(0, array.shape, (_SAMPLE, 2))
    values, counts = np.unique(array[picked[:, 0], picked[:, 1]], return_counts=True)
    top = counts.argmax()
    tally = {0: int(counts[values == 0].sum()), values[top].item(): int(counts[top])}
    background = commonest(tally, _zero_of(array.dtype), _SAMPLE)
    differs = array != background
    require_memory(_BYTES_PER_ENTRY * int(np.count_nonzero(differs)), "this matrix")
    return dict(_triples(*differs.nonzero(), array[differs])), checked_value(background)


def _from_scipy(matrix: Any) -> SparseMatrix:
    if matrix.ndim != 2:
        raise InputError(f"a matrix has two dimensions, but this array has the shape {matrix.shape}")
    require_memory(_BYTES_PER_ENTRY * matrix.nnz, "this matrix")
    listed, entries = matrix.tocoo(), dict[Position, Any]()
    for position, value in _triples(listed.row, listed.col, listed.data):
        known = entries.get(position, 0)  # SciPy adds entries that are listed twice
        entries[position] = known or value if isinstance(value, bool) else known + value
    return SparseMatrix(int(matrix.shape[0]), int(matrix.shape[1]), entries, _zero_of(matrix.dtype))


def _triples(*arrays: Any) -> Iterator[tuple[Position, Any]]:
    """From the rows, the columns and the values, as Python's numbers."""
    for start in range(0, len(arrays[0]), _SAMPLE):
        checkpoint()
        i, j, x = (array[start : start + _SAMPLE].tolist() for array in arrays)
        yield from zip(zip(i, j), x)


def _lowered(
    listed: Mapping[Position, Any], background: Value, turn: bool, is_full: bool = False
) -> tuple[Lowered, Entries]:
    """If all entries are listed, their commonest may be the better background."""
    values = list(listed.values())
    types = set(map(type, values))
    is_finite = types <= {float, complex} and all(map(cmath.isfinite, values))
    if not (is_finite or types <= {int, Fraction, GaussianRational}):
        values = [
            checked_entry(x, f"the entry in row {i}, column {j}") for (i, j), x in watched(listed.items())
        ]
    counts = Counter(watched(values))
    # 1 and 1.0 are one key, so a value of each type joins them.
    samples = dict(zip(map(type, values), values)).values()
    lowered = lower(
        [*counts, *samples, commonest(counts, background, len(values)) if is_full else background]
    )
    elements = map(dict(zip(watched(counts), lowered.elements)).__getitem__, values)
    return lowered, entries_of(lowered.ring, zip(listed, elements), lowered.elements[-1], turn)
