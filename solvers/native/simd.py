"""Eight doubles at a time. LLVM splits them to fit narrower registers, which changes no result.

Left to itself, the vectoriser gives up on a loop with as many possibly aliasing pointers as the triangle sweep.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, register_model

from solvers.native.structs import POINTER

WIDTH = 8
LLVM_LANES = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, LLVM_LANES)


_LANES = _LanesType("lanes")


_FMA_PROBE = """
declare double @llvm.fma.f64(double, double, double)
define double @probe(double %a, double %b, double %c) {
  %result = call double @llvm.fma.f64(double %a, double %b, double %c)
  ret double %result
}
"""


@cache
def has_fma() -> bool:
    """Whether the target has a fused multiply-add. Its name may imply one, so LLVM is asked to emit it."""
    triple, processor, features = cpu_target.target_context.codegen().magic_tuple()
    machine = binding.Target.from_triple(triple).create_target_machine(processor, features)
    return "fmadd" in machine.emit_assembly(binding.parse_assembly(_FMA_PROBE))


def emit_fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a*b + c with one rounding, for doubles or for lanes."""
    if not has_fma():  # in software it is many times slower, so such a processor rounds twice
        return builder.fadd(builder.fmul(a, b), c)
    name = f"llvm.fma.v{a.type.count}f64" if isinstance(a.type, ir.VectorType) else "llvm.fma.f64"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(a.type, [a.type] * 3), name)
    return builder.call(function, (a, b, c))


def emit_splat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(LLVM_LANES, None), number, cgutils.int32_t(0))
    return _shuffle(builder, first, [0] * WIDTH)


def emit_reduction(builder: Any, combine: Callable[[Any, Any], Any], lanes: Any) -> Any:
    """Combine the lanes by halves."""
    for half in (4, 2, 1):
        lanes = combine(lanes, _shuffle(builder, lanes, [i ^ half for i in range(WIDTH)]))
    return builder.extract_element(lanes, cgutils.int32_t(0))


def _emitter(signature: Any, emit: Callable[..., Any]) -> Any:
    return signature, lambda _context, builder, _signature, arguments: emit(builder, *arguments)


def _at(builder: Any, buffer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(buffer, [index]), LLVM_LANES.as_pointer())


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
    return _emitter(_LANES(types.float64), emit_splat)


@intrinsic
def single(_typing: Any, _number: Any, _lane: Any) -> Any:
    """Zeros, but for `number` in one lane."""
    zeros = ir.Constant(LLVM_LANES, None)
    return _emitter(_LANES(types.float64, types.int64), lambda b, *entry: b.insert_element(zeros, *entry))


@intrinsic
def times(_typing: Any, _a: Any, _b: Any) -> Any:
    return _emitter(_LANES(_LANES, _LANES), lambda builder, a, b: builder.fmul(a, b))


@intrinsic
def fma(_typing: Any, _a: Any, _b: Any, _c: Any) -> Any:
    return _emitter(_LANES(_LANES, _LANES, _LANES), emit_fma)


@intrinsic
def total(_typing: Any, _lanes: Any) -> Any:
    return _emitter(types.float64(_LANES), lambda b, lanes: emit_reduction(b, b.fadd, lanes))


@intrinsic(prefer_literal=True)
def stack(_typing: Any, count: Any) -> Any:
    """A constant number of doubles on the stack, which LLVM can keep in registers."""
    size = max(count.literal_value, 1)
    return _emitter(POINTER(count), lambda b, _: cgutils.alloca_once(b, ir.DoubleType(), size=size))
