"""A vector of doubles for kernels, with +, − and *. LLVM splits it to fit the processor's registers.

Numba's own vectoriser will not keep several accumulators in registers; this type does so by construction.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from bandperm._runtime.compiled import WIDTH

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"Lanes{WIDTH}")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


register_model(_LanesType)(_LanesModel)
_LANES = _LanesType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


def _load(_: Any, array: Any, index: Any) -> Any:
    """WIDTH doubles from this flat position of a C-contiguous array. The bounds are not checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_LANES(array, index), generate) if _is_flat(array) else None


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return (types.void(array, index, _LANES), generate) if _is_flat(array) else None


def _spread(_: Any, value: Any) -> Any:
    """One double in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))

    return _LANES(types.float64), generate


def _total(_: Any, value: Any) -> Any:
    """The sum of the lanes, added in pairs."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        level = [builder.extract_element(arguments[0], ir.IntType(32)(lane)) for lane in range(WIDTH)]
        while len(level) > 1:
            level = [builder.fadd(a, b) for a, b in zip(level, level[len(level) // 2 :])]
        return level[0]

    return types.float64(_LANES), generate


def _emitting(emit: Callable[..., Any], arity: int) -> Any:
    def typed(*operands: Any) -> Any:
        if all(operand == _LANES for operand in operands):
            return _LANES(*operands), lambda context, builder, signature, arguments: emit(builder, *arguments)
        return None

    # Numba reads the number of operands from the signature.
    by_arity: list[Any] = [
        lambda _, a: typed(a),
        lambda _, a, b: typed(a, b),
        lambda _, a, b, c: typed(a, b, c),
    ]
    return intrinsic(by_arity[arity - 1])


def _builtin(name: str, arity: int) -> Any:
    def emit(builder: Any, *operands: Any) -> Any:
        signature = ir.FunctionType(_VECTOR, [_VECTOR] * arity)
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, operands)

    return _emitting(emit, arity)


def _define(operation: Any, instruction: str) -> None:
    apply = _emitting(lambda builder, a, b: getattr(builder, instruction)(a, b), 2)
    overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _LANES else None)


load, store, spread, total = (intrinsic(function) for function in (_load, _store, _spread, _total))
fma = _builtin("fma", 3)  # a·b + c, rounded once
nearest = _builtin("rint", 1)
magnitude = _builtin("fabs", 1)
square_root = _builtin("sqrt", 1)
negated = _emitting(lambda builder, a: builder.fneg(a), 1)
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
