"""Matrices of long integers as arrays of limbs, and their products; see `transform_kernels.py`."""

import math
import threading
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import cache
from itertools import count
from typing import Any

import numpy as np
from flint import fmpz

from bandperm._arithmetic import transform_kernels as kernels
from bandperm._arithmetic.compiled import WIDTH
from bandperm._arithmetic.modular import symmetric
from bandperm._arithmetic.parallel import checkpoint
from bandperm._arithmetic.transform_kernels import CARRY_LIMBS
from bandperm._base.errors import Declined

_LARGEST_SIZE = 2**20
_HALF_LIMB = 2**15

# Fresh memory costs as much as the arithmetic in it, so each thread keeps its buffers until `release`.
_buffers = threading.local()


@cache
def _prime() -> int:
    return next(p for p in count(2**49 - _LARGEST_SIZE + 1, -_LARGEST_SIZE) if fmpz(p).is_prime())


@cache
def _field(size: int) -> tuple[float, Any, Any]:
    prime = _prime()
    generator = next(x for x in count(2) if pow(x, prime // 2, prime) != 1)
    tables = []
    for base in (generator, pow(generator, -1, prime)):
        roots = [1]
        while 2 * len(roots) < size:
            step = pow(base, prime // (4 * len(roots)), prime)
            roots += [symmetric(root * step, prime) for root in roots]
        tables.append(np.array(roots, float))
    return float(prime), tables[0], tables[1]


def _require_exact(shorter: int, inner: int) -> None:
    """A coefficient is a sum of so many products of limbs, and must be told from its residue."""
    if shorter * inner * _HALF_LIMB**2 > _prime() // 2 - 4:
        raise Declined("the entries are too long for its transform")


def _buffer(name: str, *shape: int) -> Any:
    """It holds whatever it last held."""
    held, length = vars(_buffers), math.prod(shape)
    if len(held.get(name, ())) < length or name not in held:
        held.pop(name, None)
        raw = np.empty(length + length // 8 + 8)
        held[name] = raw[-raw.ctypes.data % 64 // 8 :]  # from the start of a cache line
    return held[name][:length].reshape(shape)


def _rooms(size: int, *vectors: int) -> tuple[Any, ...]:
    """For the spectra of the left factor, the right factor and the product."""
    return tuple(
        _buffer(f"spectra {k}", kernels.spectra_length(count, size)) for k, count in enumerate(vectors)
    )


def release() -> None:
    vars(_buffers).clear()


def _whole_vectors(columns: int) -> int:
    return -(-columns // WIDTH) * WIDTH


def _offset(limbs: int) -> int:
    """Half a limb in each place: adding it makes the signed limbs plain digits."""
    return int.from_bytes(b"\x00\x80" * limbs, "little")


def _limbs_of(integers: Sequence[Any], limbs: int) -> Any:
    offset = _offset(limbs)
    digits = b"".join((int(x) + offset).to_bytes(2 * limbs, "little") for x in integers)
    return (np.frombuffer(digits, "<u2") ^ np.uint16(_HALF_LIMB)).view(np.int16).reshape(-1, limbs)


def _limbs_for(integers: Sequence[Any]) -> int:
    return (max((int(x.bit_length()) for x in integers), default=0) + 1) // 16 + 1


def as_limbs(entries: Sequence[Any], columns: int, limbs: int | None = None) -> Any:
    """The matrix with these entries, row by row, in 16-bit limbs."""
    limbs, rows = limbs or _limbs_for(entries), len(entries) // columns
    matrix = np.zeros((limbs, rows, _whole_vectors(columns)), np.int16)
    matrix[:, :, :columns] = _limbs_of(entries, limbs).T.reshape(limbs, rows, columns)
    return matrix


def polynomial_limbs(coefficients: Sequence[Sequence[fmpz]], columns: int, last: int) -> Any:
    """A polynomial of matrices, given lowest degree first, with room for its values up to `last`."""
    largest = sum(
        max(map(abs, entries)) * fmpz(last) ** degree for degree, entries in enumerate(coefficients)
    )
    return np.array([as_limbs(entries, columns, _limbs_for([largest])) for entries in reversed(coefficients)])


def tree_product(polynomial: Any, first: int, bottoms: Sequence[Any]) -> Any:
    """The top rows of M(first + 2^levels − 1) ··· M(first), whose top rows are the polynomial.

    There is one level for each of `bottoms`, which holds the other rows of a product of 2^level factors.
    """
    nodes = _buffer("nodes 1", 2 ** len(bottoms), *polynomial.shape[1:])
    nodes.fill(0)
    limbs = kernels.evaluate(polynomial.astype(float), first, nodes)
    rows, groups = nodes.shape[2], nodes.shape[3] // WIDTH
    for level, bottom in enumerate(bottoms):
        checkpoint()
        length, inner = limbs + max(limbs, len(bottom)) - 1, rows + bottom.shape[1]
        size = max(4, 1 << (length - 1).bit_length())
        _require_exact(limbs, inner)
        rooms = _rooms(size, rows * groups, inner * groups, rows * groups)
        products = _buffer(f"nodes {level % 2}", len(nodes) // 2, length + CARRY_LIMBS, *nodes.shape[2:])
        limbs = kernels.pair_up(nodes, limbs, bottom.astype(float), size, _field(size), rooms, products)
        nodes = products
    return nodes[0, :limbs].astype(np.int16)


def times_vector(matrix: Any, vector: Sequence[fmpz], second: Executor | None = None) -> list[fmpz]:
    """The vector's entries are cut into segments about as long as the matrix's, which fill the lanes.

    `second` is a thread that takes half of them.
    """
    (limbs, rows, width), inner = matrix.shape, len(vector)
    _require_exact(limbs, inner)
    size = 1 << (2 * (limbs + CARRY_LIMBS) - 1).bit_length()
    # The product of a segment then ends before that of the next but one begins.
    segment, field = size - limbs - CARRY_LIMBS, _field(size)
    count = -(-_limbs_for(vector) // segment)
    segments = _limbs_of(vector, count * segment).reshape(inner, count, segment)
    (left,), doubles = _rooms(size, rows * width // WIDTH), _buffer("nodes 0", *matrix.shape)
    doubles[...] = matrix
    kernels.transform(doubles, size, field, left)
    sums = np.zeros((rows, 2, (count + 1) * segment), np.int16)

    def multiply(firsts: range) -> None:
        _, right, scratch = _rooms(size, 0, inner, rows)
        factor, product = _buffer("nodes 0", segment, inner, WIDTH), _buffer("nodes 1", size, rows, WIDTH)
        for first in firsts:
            kernels.gather(segments, first, factor)
            kernels.transform(factor, size, field, right)
            kernels.finish(left, inner, right, size, field, scratch, product)
            kernels.scatter(product, first, min(first + WIDTH, count), segment, sums)

    firsts = range(0, count, WIDTH)
    if second is None or len(firsts) == 1:
        multiply(firsts)
    else:
        other_half = second.submit(multiply, firsts[1::2])
        multiply(firsts[::2])
        other_half.result()
    digits, offset = (sums.view(np.uint16) ^ np.uint16(_HALF_LIMB)).astype("<u2"), 2 * _offset(sums.shape[2])
    return [
        fmpz(sum(int.from_bytes(half.tobytes(), "little") for half in halves) - offset) for halves in digits
    ]
