"""Vectors of eight complex doubles and of eight integers, for the kernels of the Fourier transform.

Arrays are flat, and their bounds are not checked. A complex vector is stored as its real parts, then its
imaginary parts. Products are fused where the processor can do that; the error bounds allow for either.
"""

import inspect
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from bandperm._runtime.compiled import LANES

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INT32, _INT64 = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.IntType(64), LANES)
_PAIR = ir.LiteralStructType([_DOUBLES, _DOUBLES])
# Adding this to a double below 2^51 leaves the nearest integer in its lowest bits.
_ROUNDER = 1.5 * 2**52


class _VectorType(types.Type):  # type: ignore[misc]
    pass


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _PAIR if numba_type == _COMPLEX else _INT64)


register_model(_VectorType)(_VectorModel)
_COMPLEX, _INTEGERS = _VectorType("ComplexLanes"), _VectorType("IntegerLanes")
_ROOM, _LIMBS, _LINE, _INDEX = types.float64[::1], types.int32[::1], types.int64[::1], types.int64


def _call(emit: Callable[..., Any], context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """`emit` sees an array as its address, and a complex vector as (real, imaginary)."""
    operands = []
    for kind, value in zip(signature.args, arguments):
        if kind == _COMPLEX:
            value = builder.extract_value(value, 0), builder.extract_value(value, 1)
        elif isinstance(kind, types.Array):
            value = context.make_array(kind)(context, builder, value).data
        operands.append(value)
    result = emit(builder, *operands)
    if signature.return_type == _COMPLEX:
        return cgutils.make_anonymous_struct(builder, result)
    return context.get_dummy_value() if signature.return_type == types.void else result


def _primitive(result: Any, *operands: Any) -> Callable[[Callable[..., Any]], Any]:
    def define(emit: Callable[..., Any]) -> Any:
        def typed(*_: Any) -> Any:
            return result(*operands), lambda *arguments: _call(emit, *arguments)

        typed.__signature__ = inspect.signature(emit)  # type: ignore[attr-defined]
        return intrinsic(typed)

    return define


def _operator(operation: Any, kind: Any, emit: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: lambda a, b: kind if a == b == kind else None)
    lower_builtin(operation, kind, kind)(lambda *arguments: _call(emit, *arguments))


def _at(builder: Any, array: Any, index: Any, vector: Any, further: int = 0) -> Any:
    address = builder.bitcast(builder.gep(array, [index]), vector.as_pointer())
    return builder.gep(address, [ir.IntType(32)(further)])


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(first, second, _INT32(list(lanes)))


def _spread(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, ir.IntType(32)(0))
    return _shuffle(builder, vector, vector, [0] * LANES)


def _add_product(builder: Any, total: Any, a: Any, b: Any) -> Any:
    signature = ir.FunctionType(_DOUBLES, [_DOUBLES] * 3)
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.fmuladd.v{LANES}f64")
    return builder.call(function, [a, b, total])


def _product(builder: Any, z: Any, w: Any) -> Any:
    real = _add_product(builder, builder.fmul(z[0], w[0]), builder.fneg(z[1]), w[1])
    return real, _add_product(builder, builder.fmul(z[0], w[1]), z[1], w[0])


_operator(operator.add, _COMPLEX, lambda builder, z, w: list(map(builder.fadd, z, w)))
_operator(operator.sub, _COMPLEX, lambda builder, z, w: list(map(builder.fsub, z, w)))
_operator(operator.mul, _COMPLEX, _product)
_operator(operator.add, _INTEGERS, lambda builder, a, b: builder.add(a, b))


@_primitive(_COMPLEX)
def zeros(builder: Any) -> Any:
    return _DOUBLES(0.0), _DOUBLES(0.0)


@_primitive(_COMPLEX, _ROOM, _INDEX)
def load(builder: Any, array: Any, index: Any) -> Any:
    return [builder.load(_at(builder, array, index, _DOUBLES, part), align=8) for part in (0, 1)]


@_primitive(types.void, _ROOM, _INDEX, _COMPLEX)
def store(builder: Any, array: Any, index: Any, z: Any) -> None:
    for part in (0, 1):
        builder.store(z[part], _at(builder, array, index, _DOUBLES, part), align=8)


@_primitive(types.void, _ROOM, _INDEX)
def prefetch(builder: Any, array: Any, index: Any) -> None:
    """Asks for a complex vector to be brought to the second cache. Any index will do."""
    word = ir.IntType(32)
    signature = ir.FunctionType(ir.VoidType(), [_DOUBLES.as_pointer(), word, word, word])
    function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    for part in (0, 1):
        builder.call(function, [_at(builder, array, index, _DOUBLES, part), word(0), word(2), word(1)])


@_primitive(_COMPLEX, _COMPLEX)
def conjugate(builder: Any, z: Any) -> Any:
    return z[0], builder.fneg(z[1])


@_primitive(_COMPLEX, _COMPLEX)
def times_i(builder: Any, z: Any) -> Any:
    return builder.fneg(z[1]), z[0]


@_primitive(_COMPLEX, _COMPLEX, _COMPLEX, _COMPLEX)
def add_product(builder: Any, total: Any, z: Any, w: Any) -> Any:
    real = _add_product(builder, _add_product(builder, total[0], z[0], w[0]), builder.fneg(z[1]), w[1])
    return real, _add_product(builder, _add_product(builder, total[1], z[0], w[1]), z[1], w[0])


def _across(distance: int) -> Any:
    @_primitive(_COMPLEX, _COMPLEX)
    def across(builder: Any, z: Any) -> Any:
        """Each two lanes (a, b) this far apart become (a + b, a − b)."""
        signs = _DOUBLES([-1.0 if lane & distance else 1.0 for lane in range(LANES)])
        partners = [lane ^ distance for lane in range(LANES)]
        return [_add_product(builder, _shuffle(builder, part, part, partners), part, signs) for part in z]

    return across


across_4, across_2, across_1 = map(_across, (4, 2, 1))


def _real_limbs(builder: Any, array: Any, index: Any) -> Any:
    return builder.sitofp(builder.load(_at(builder, array, index, _INT32), align=4), _DOUBLES)


@_primitive(_COMPLEX, _COMPLEX, _LIMBS, _INDEX)
def times_limbs(builder: Any, z: Any, array: Any, index: Any) -> Any:
    limbs = _real_limbs(builder, array, index)
    return [builder.fmul(part, limbs) for part in z]


@_primitive(_COMPLEX, _COMPLEX, _LIMBS, _INDEX)
def add_squared_limbs(builder: Any, total: Any, array: Any, index: Any) -> Any:
    limbs = _real_limbs(builder, array, index)
    return _add_product(builder, total[0], limbs, limbs), total[1]


@_primitive(types.float64, _COMPLEX)
def real_total(builder: Any, z: Any) -> Any:
    total = z[0]
    for distance in (4, 2, 1):
        total = builder.fadd(total, _shuffle(builder, total, total, (k ^ distance for k in range(LANES))))
    return builder.extract_element(total, ir.IntType(32)(0))


def _rounded(part: int) -> Any:
    @_primitive(_INTEGERS, _COMPLEX, types.float64)
    def rounded(builder: Any, z: Any, scale: Any) -> Any:
        """The integers nearest to one part times a power of two; they must be below 2^51."""
        shifted = _add_product(builder, _DOUBLES(_ROUNDER), z[part], _spread(builder, scale))
        return builder.sub(builder.bitcast(shifted, _INT64), builder.bitcast(_DOUBLES(_ROUNDER), _INT64))

    return rounded


def _alternate(first: int) -> Any:
    @_primitive(_INTEGERS, _INTEGERS, _INTEGERS)
    def alternate(builder: Any, a: Any, b: Any) -> Any:
        """Every other lane of a followed by b."""
        return _shuffle(builder, a, b, range(first, 2 * LANES, 2))

    return alternate


rounded_real, rounded_imaginary = map(_rounded, (0, 1))
even_lanes, odd_lanes = map(_alternate, (0, 1))


@_primitive(_INTEGERS)
def integer_zeros(builder: Any) -> Any:
    return _INT64(0)


@_primitive(_INTEGERS, _LINE, _INDEX)
def load_integers(builder: Any, array: Any, index: Any) -> Any:
    return builder.load(_at(builder, array, index, _INT64), align=8)


@_primitive(types.void, _LINE, _INDEX, _INTEGERS)
def store_integers(builder: Any, array: Any, index: Any, values: Any) -> None:
    builder.store(values, _at(builder, array, index, _INT64), align=8)


@_primitive(_INTEGERS, _LIMBS, _INDEX)
def load_limbs(builder: Any, array: Any, index: Any) -> Any:
    return builder.sext(builder.load(_at(builder, array, index, _INT32), align=4), _INT64)


@_primitive(types.void, _LIMBS, _INDEX, _INTEGERS)
def store_limbs(builder: Any, array: Any, index: Any, values: Any) -> None:
    builder.store(builder.trunc(values, _INT32), _at(builder, array, index, _INT32), align=4)


@_primitive(_INTEGERS, _LIMBS, _INDEX, _INTEGERS, _INDEX)
def store_and_carry(builder: Any, array: Any, index: Any, values: Any, bits: Any) -> Any:
    """Stores limbs from −2^(bits−1) to below 2^(bits−1), and returns what they leave over."""
    shifts = _spread(builder, bits)
    half = builder.lshr(builder.shl(_INT64(1), shifts), _INT64(1))
    carries = builder.ashr(builder.add(values, half), shifts)
    limbs = builder.sub(values, builder.shl(carries, shifts))
    builder.store(builder.trunc(limbs, _INT32), _at(builder, array, index, _INT32), align=4)
    return carries


@_primitive(_INTEGERS, _INTEGERS, _INDEX)
def moved_up(builder: Any, values: Any, first: Any) -> Any:
    return _shuffle(builder, _spread(builder, first), values, range(LANES - 1, 2 * LANES - 1))


@_primitive(_INDEX, _INTEGERS)
def last_lane(builder: Any, values: Any) -> Any:
    return builder.extract_element(values, ir.IntType(32)(LANES - 1))
