"""The many ways to hand over a matrix, as one grid of checked values."""

import cmath
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import flint

from bandperm._api.screening import refuse_if_hopeless
from bandperm._arithmetic.task import Grid, commonest
from bandperm._arithmetic.watching import Check, watched
from bandperm._base.errors import InputError
from bandperm._base.gaussian import GaussianRational
from bandperm._base.kinds import Value, checked_list, checked_value, is_instance_of
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief
from bandperm._base.sparse import SparseMatrix

_BYTES_PER_ENTRY = 500
_SAMPLE = 2**16


@dataclass(frozen=True)
class Table:
    grid: Grid  # of checked values, not yet of ring elements
    # One value of each type present, since 1 and 1.0 may share a place as the background; and the names.
    samples: list[Value]
    modulus: int | None = None  # of a FLINT matrix of residues


def table_of(matrix: Any, check: Check) -> Table:
    if (table := library_table(matrix, check)) is not None:
        return table
    if hasattr(matrix, "__array__"):
        return _from_array(matrix, check)
    rows = [
        _listed(row, f"row {index}")
        for index, row in enumerate(watched(_listed(matrix, "the matrix"), check))
    ]
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(f"row {index} has {len(row)} entries, but row 0 has {len(rows[0])}")
    return _from_flat(len(rows), len(rows[0]) if rows else 0, [x for row in rows for x in row], 0, check)


def library_table(matrix: Any, check: Check) -> Table | None:
    """Of a matrix that is neither an array nor a list of rows."""
    if isinstance(matrix, SparseMatrix):
        return _from_entries(matrix.rows, matrix.columns, matrix.entries, 0, check)
    if isinstance(matrix, flint.nmod_mat | flint.fmpz_mod_mat):
        table = _from_flat(matrix.nrows(), matrix.ncols(), list(map(int, matrix.entries())), 0, check)
        return Table(table.grid, table.samples, int(matrix.modulus()))
    if isinstance(matrix, flint.fmpz_mat | flint.fmpq_mat):
        zero = Fraction(0) if isinstance(matrix, flint.fmpq_mat) else 0
        return _from_flat(matrix.nrows(), matrix.ncols(), matrix.entries(), zero, check)
    if is_instance_of(matrix, "sympy", "MatrixBase"):
        return _from_entries(matrix.rows, matrix.cols, matrix.todok(), sys.modules["sympy"].Integer(0), check)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(matrix):
        return _from_scipy(matrix, check)
    return None


def is_listing(items: Any) -> bool:
    """Whether iterating gives the rows or the entries, in their order."""
    return isinstance(items, Iterable) and not isinstance(items, str | bytes | Mapping | Set)


def _listed(items: Any, what: str) -> Sequence[Any]:
    if not is_listing(items) or getattr(items, "ndim", 1) != 1:
        is_path = what == "the matrix" and (isinstance(items, str) or hasattr(items, "__fspath__"))
        raise InputError(
            f"expected a band, or a matrix as a list of rows or an array, but {what} is {brief(items)}"
            + "; read_matrix reads a file" * is_path
        )
    return items if isinstance(items, list | tuple) else list(checked_list(items, what))


def plain_array(array: Any) -> Any:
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


def _from_array(matrix: Any, check: Check) -> Table:
    import numpy as np

    array = plain_array(matrix)
    if array.ndim != 2:
        hint = "; permanents takes a stack of them" * (array.ndim > 2)
        raise InputError(f"a matrix has two dimensions, but this array has the shape {array.shape}{hint}")
    (height, width), zero = array.shape, _zero_of(array.dtype)
    if array.size <= _SAMPLE // 16 or array.dtype.kind in "OU":
        return _from_flat(height, width, array.ravel().tolist(), zero, check)
    require_memory(2 * array.size, "this matrix")
    refuse_if_hopeless(array)
    picked = np.random.default_rng(0).integers(0, array.shape, (_SAMPLE, 2))
    values, counts = np.unique(array[picked[:, 0], picked[:, 1]], return_counts=True)
    top = counts.argmax()
    tally = {0: int(counts[values == 0].sum()), values[top].item(): int(counts[top])}
    background = commonest(tally, zero, _SAMPLE)
    differs = array != background
    require_memory(_BYTES_PER_ENTRY * int(np.count_nonzero(differs)), "this matrix")
    rows, columns = differs.nonzero()
    entries = dict(_triples(rows, columns, array[differs], check))
    return _from_entries(height, width, entries, checked_value(background), check)


def _from_scipy(matrix: Any, check: Check) -> Table:
    if matrix.ndim != 2:
        raise InputError(f"a matrix has two dimensions, but this array has the shape {matrix.shape}")
    require_memory(_BYTES_PER_ENTRY * matrix.nnz, "this matrix")
    listed, entries = matrix.tocoo(), dict[tuple[int, int], Any]()
    for position, value in _triples(listed.row, listed.col, listed.data, check):
        known = entries.get(position, 0)  # SciPy adds entries that are listed twice
        entries[position] = known or value if isinstance(value, bool) else known + value
    return _from_entries(int(matrix.shape[0]), int(matrix.shape[1]), entries, _zero_of(matrix.dtype), check)


def _triples(rows: Any, columns: Any, values: Any, check: Check) -> Iterator[tuple[tuple[int, int], Any]]:
    """From three arrays, as Python's numbers."""
    for start in range(0, len(values), _SAMPLE):
        if start:
            check()
        i, j, x = (array[start : start + _SAMPLE].tolist() for array in (rows, columns, values))
        yield from zip(zip(i, j), x)


def _checked(
    values: list[Any], positions: Iterable[tuple[int, int]], check: Check
) -> tuple[list[Value], list[Value]]:
    """The values, and the samples of them."""
    types = set(map(type, values))
    is_finite = types <= {float, complex} and all(map(cmath.isfinite, values))
    if not (is_finite or types <= {int, Fraction, GaussianRational}):
        values = [
            checked_value(x, f"the entry in row {i}, column {j}")
            for x, (i, j) in zip(watched(values, check), positions)
        ]
    samples = list(dict(zip(map(type, values), values)).values())
    names = dict.fromkeys(x for x in values if isinstance(x, str)) if str in map(type, samples) else {}
    return values, [*names, *samples]


def _from_flat(rows: int, columns: int, flat: list[Any], zero: Value, check: Check) -> Table:
    values, samples = _checked(flat, (divmod(index, columns) for index in range(len(flat))), check)
    if len(values) > _SAMPLE and len(samples) == 1 and type(samples[0]) in (int, float, complex):
        import numpy as np

        refuse_if_hopeless(np.array(values).reshape(rows, columns))
    background = commonest(Counter(watched(values, check)), zero, len(values))
    entries = {divmod(index, columns): x for index, x in enumerate(watched(values, check)) if x != background}
    return Table(Grid(rows, columns, background, entries), samples)


def _from_entries(
    rows: int, columns: int, entries: Mapping[tuple[int, int], Any], background: Value, check: Check
) -> Table:
    values, samples = _checked(list(entries.values()), entries, check)
    listed = {position: x for position, x in zip(watched(entries, check), values) if x != background}
    return Table(Grid(rows, columns, background, listed), samples)
