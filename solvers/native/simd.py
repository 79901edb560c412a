"""Eight doubles at a time. LLVM splits them to fit narrower registers.

Left to itself, the vectoriser gives up on a loop with as many possibly aliasing pointers as the triangle sweep.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from solvers.native.structs import POINTER

WIDTH = 8
_LLVM_LANES = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM_LANES)


_LANES = _LanesType("lanes")


def _emitter(signature: Any, emit: Callable[..., Any]) -> Any:
    return signature, lambda _context, builder, _signature, arguments: emit(builder, *arguments)


def _at(builder: Any, buffer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(buffer, [index]), _LLVM_LANES.as_pointer())


def _shuffle(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.Constant(ir.VectorType(cgutils.int32_t, WIDTH), order))


@intrinsic
def load(_typing: Any, _buffer: Any, _index: Any) -> Any:
    return _emitter(_LANES(POINTER, types.int64), lambda b, *place: b.load(_at(b, *place), align=8))


@intrinsic
def store(_typing: Any, _buffer: Any, _index: Any, _lanes: Any) -> Any:
    def emit(builder: Any, buffer: Any, index: Any, lanes: Any) -> None:
        builder.store(lanes, _at(builder, buffer, index), align=8)

    return _emitter(types.void(POINTER, types.int64, _LANES), emit)


@intrinsic
def splat(_typing: Any, _number: Any) -> Any:
    def emit(builder: Any, number: Any) -> Any:
        first = builder.insert_element(ir.Constant(_LLVM_LANES, None), number, cgutils.int32_t(0))
        return _shuffle(builder, first, [0] * WIDTH)

    return _emitter(_LANES(types.float64), emit)


@intrinsic
def single(_typing: Any, _number: Any, _lane: Any) -> Any:
    """Zeros, but for `number` in one lane."""
    zeros = ir.Constant(_LLVM_LANES, None)
    return _emitter(_LANES(types.float64, types.int64), lambda b, *entry: b.insert_element(zeros, *entry))


@intrinsic
def times(_typing: Any, _a: Any, _b: Any) -> Any:
    return _emitter(_LANES(_LANES, _LANES), lambda builder, a, b: builder.fmul(a, b))


@intrinsic
def fma(_typing: Any, _a: Any, _b: Any, _c: Any) -> Any:
    """a*b + c."""

    def emit(builder: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(_LLVM_LANES, [_LLVM_LANES] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{WIDTH}f64")
        return builder.call(function, operands)

    return _emitter(_LANES(_LANES, _LANES, _LANES), emit)


@intrinsic
def total(_typing: Any, _lanes: Any) -> Any:
    def emit(builder: Any, lanes: Any) -> Any:
        for half in (4, 2, 1):
            lanes = builder.fadd(lanes, _shuffle(builder, lanes, [i ^ half for i in range(WIDTH)]))
        return builder.extract_element(lanes, cgutils.int32_t(0))

    return _emitter(types.float64(_LANES), emit)


@intrinsic(prefer_literal=True)
def stack(_typing: Any, count: Any) -> Any:
    """A constant number of doubles on the stack, which LLVM can keep in registers."""
    size = max(count.literal_value, 1)
    return _emitter(POINTER(count), lambda b, _: cgutils.alloca_once(b, ir.DoubleType(), size=size))
