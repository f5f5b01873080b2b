"""NumPy, imported when it is first used, and the names of its array types.

Importing it takes longer than the permanent of a small band does. Numba's kernels need the real module.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

__all__ = ["Array", "Floats", "Indices", "Mask", "np"]

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Array: TypeAlias = NDArray[Any]  # of the caller's dtype
    Floats: TypeAlias = NDArray[np.float64]
    Indices: TypeAlias = NDArray[np.int64]
    Mask: TypeAlias = NDArray[np.bool_]
else:
    Array = Floats = Indices = Mask = Any

    class _NumPy:
        def __getattr__(self, name):
            if name.startswith("__"):
                raise AttributeError(name)
            setattr(self, name, found := getattr(import_module("numpy"), name))
            return found

    np = _NumPy()


def objects(items: Any) -> Array:
    """Return a flat array of these objects, even of those that NumPy would take for sequences."""
    return np.fromiter(items, object)


def starts_of(counts: Array) -> Indices:
    """Return where each of some runs of these lengths starts, and where the last one ends."""
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(counts, dtype=np.int64)])


def places_in_runs(counts: Array) -> Indices:
    """Return 0, 1, 2, … anew for each of some runs of these lengths."""
    starts = starts_of(counts)
    return np.arange(starts[-1]) - starts[:-1].repeat(counts)


def places_in_groups(labels: Indices) -> Indices:
    """Return for each item how many earlier ones have its label."""
    places = np.empty(len(labels), np.int64)
    places[np.argsort(labels, kind="stable")] = places_in_runs(np.bincount(labels))
    return places


def is_hermitian(stack: Array) -> Mask:
    """Return for each square matrix whether it is so, but for the rounding of a product such as B·B†."""
    with np.errstate(all="ignore"):
        roots = np.sqrt(abs(stack.diagonal(0, -2, -1)))
        sizes = np.maximum(abs(stack), roots[..., None] * roots[..., None, :])
        slack = 16 * np.finfo(stack.dtype).eps if stack.dtype.kind in "fc" else 0
        return (abs(stack - stack.conj().swapaxes(-1, -2)) <= slack * sizes).all((-2, -1))  # type: ignore[no-any-return]


def machine_array(items: list[Any], types: set[type]) -> Array | None:
    """Return these Python numbers in a machine type, if one holds them all as they are."""
    if types <= {int, bool}:
        fits = min(items, default=0) > -(2**63) and max(items, default=0) < 2**63
        return np.array(items, np.int64) if fits else None
    if types <= {int, bool, float, complex} and (
        int not in types or all(abs(x) <= 2**53 for x in items if type(x) is int)
    ):
        return np.array(items, complex if complex in types else float)
    return None
