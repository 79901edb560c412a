"""Bare pointers for the generated kernels. Numba compiles them several times faster than arrays."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

REALS, INTEGERS = types.CPointer(types.float64), types.CPointer(types.int32)
LANES = 128


@intrinsic
def pointer(_typing: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return REALS(array), emit


@intrinsic
def integers_at(_typing: Any, _reals: Any, _position: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(builder.gep(arguments[0], [arguments[1]]), context.get_value_type(INTEGERS))

    return INTEGERS(REALS, types.int64), emit


@intrinsic
def lanes(_typing: Any) -> Any:
    """Room for LANES numbers on the stack."""

    def emit(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(types.float64), size=LANES)

    return REALS(), emit


@intrinsic
def allocate(_typing: Any, _count: Any) -> Any:
    """Room on the heap. Each call of a kernel has its own, so threads may share the kernel's data."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        raw, size = context.get_value_type(types.voidptr), builder.mul(arguments[0], cgutils.intp_t(8))
        malloc = cgutils.get_or_insert_function(builder.module, ir.FunctionType(raw, [size.type]), "malloc")
        memory = builder.call(malloc, [size])
        cgutils.guard_memory_error(context, builder, memory, "no memory to evaluate the problem")
        return builder.bitcast(memory, context.get_value_type(REALS))

    return REALS(types.intp), emit


@intrinsic
def release(_typing: Any, _memory: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        raw = context.get_value_type(types.voidptr)
        free = cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.VoidType(), [raw]), "free")
        builder.call(free, [builder.bitcast(arguments[0], raw)])
        return context.get_dummy_value()

    return types.void(REALS), emit
