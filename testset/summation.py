"""Sums that vectorise, and whose order is the same on every processor.

    f = lanes(n)
    for block in blocks(n):
        for lane, i in block:
            f[lane] += term(i)
    return add_up(f)

Term i goes to the partial sum i mod LANES. The inner loop then adds nothing across its own iterations, so
LLVM may vectorise it at any width, or not at all, without changing a bit. Each function here has a plain
Python form, which says what it does, and a compiled form, which needs no allocation.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

from testset.model import Vector

LANES = 64
# The partial sums are added up in rows of this many.
ROW = 16
# Adding -0.0 changes nothing. Unlike 0.0, LLVM does not fill an array with it by a slow call to memset.
EMPTY = -0.0


def blocks(count: int) -> Iterator[Iterator[tuple[int, int]]]:
    """range(count) in blocks, each of which gives (lane, i)."""
    return (enumerate(range(first, min(first + LANES, count))) for first in range(0, count, LANES))


def lanes(count: int) -> Vector:
    """Empty partial sums for up to `count` terms. They lie on the stack, so a function cannot return them."""
    return np.full(min(max(count, 1) + ROW - 1, LANES) // ROW * ROW, EMPTY)


def add_up(sums: Vector) -> float:
    """The sum of what `lanes` gave: row after row, and then the halves of the last row."""
    row = np.full(ROW, EMPTY)
    for following in sums.reshape(-1, ROW):
        row += following
    while row.size > 1:
        row = row[: row.size // 2] + row[row.size // 2 :]
    return row[0]


_VECTOR = types.float64[::1]
_ROW = ir.VectorType(ir.DoubleType(), ROW)
_EMPTY_ROW = ir.Constant(_ROW, [EMPTY] * ROW)
_index = cgutils.intp_t
# Indices that cannot wrap round spare the loop Numba's test for negative ones, which would keep it scalar.
_NO_WRAP = ("nuw", "nsw")


class _BlockType(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("block of a sum", types.UniTuple(types.intp, 2))


class _BlocksType(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("blocks of a sum", _BlockType())


@register_model(_BlockType)
@register_model(_BlocksType)
class _CounterModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("done", types.EphemeralPointer(types.intp)), ("count", types.intp), ("first", types.intp)]
        super().__init__(manager, kind, members)


def _counter(context: Any, builder: Any, kind: Any, count: Any, first: Any) -> Any:
    counter = context.make_helper(builder, kind)
    counter.done, counter.count, counter.first = cgutils.alloca_once_value(builder, _index(0)), count, first
    return counter._getvalue()


def _advance(builder: Any, counter: Any, step: int, result: Any) -> Any:
    done = builder.load(counter.done)
    valid = builder.icmp_signed("<", done, counter.count)
    result.set_valid(valid)
    with builder.if_then(valid):
        builder.store(builder.add(done, _index(step), flags=_NO_WRAP), counter.done)
    return done


def _at_most_lanes(builder: Any, count: Any) -> Any:
    return builder.select(builder.icmp_signed("<", count, _index(LANES)), count, _index(LANES))


type_callable(blocks)(lambda context: lambda count: _BlocksType())
type_callable(lanes)(lambda context: lambda count: _VECTOR)
type_callable(add_up)(lambda context: lambda sums: types.float64)


@lower_builtin(blocks, types.Integer)
def _lower_blocks(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _counter(context, builder, _BlocksType(), arguments[0], _index(0))


@lower_builtin("iternext", _BlocksType)
@iternext_impl(RefType.UNTRACKED)
def _next_block(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    counter = context.make_helper(builder, _BlocksType(), arguments[0])
    first = _advance(builder, counter, LANES, result)
    count = _at_most_lanes(builder, builder.sub(counter.count, first))
    result.yield_(_counter(context, builder, _BlockType(), count, first))


@lower_builtin("iternext", _BlockType)
@iternext_impl(RefType.UNTRACKED)
def _next_term(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    counter = context.make_helper(builder, _BlockType(), arguments[0])
    lane = _advance(builder, counter, 1, result)
    result.yield_(cgutils.pack_array(builder, [lane, builder.add(counter.first, lane, flags=_NO_WRAP)]))


@lower_builtin(lanes, types.Integer)
def _lower_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    count = builder.select(builder.icmp_signed(">", arguments[0], _index(0)), arguments[0], _index(1))
    size = builder.and_(builder.add(_at_most_lanes(builder, count), _index(ROW - 1)), _index(-ROW))
    memory = cgutils.alloca_once(builder, ir.DoubleType(), size=LANES)
    memory.align = 64
    rows = builder.bitcast(memory, _ROW.as_pointer())
    with cgutils.for_range(builder, builder.udiv(size, _index(ROW))) as loop:
        builder.store(_EMPTY_ROW, builder.gep(rows, [loop.index]), align=8)
    sums = context.make_array(_VECTOR)(context, builder)
    populate_array(sums, data=memory, shape=[size], strides=[_index(8)], itemsize=8, meminfo=None)
    return sums._getvalue()


@lower_builtin(add_up, _VECTOR)
def _lower_add_up(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    sums = context.make_array(_VECTOR)(context, builder, arguments[0])
    rows = builder.bitcast(sums.data, _ROW.as_pointer())
    running = cgutils.alloca_once_value(builder, builder.load(rows, align=8))
    with cgutils.for_range(builder, builder.udiv(sums.nitems, _index(ROW)), start=_index(1)) as loop:
        following = builder.load(builder.gep(rows, [loop.index]), align=8)
        builder.store(builder.fadd(builder.load(running), following), running)
    row = builder.load(running)
    for half in (ROW >> k for k in range(1, ROW.bit_length())):
        order = ir.Constant(ir.VectorType(cgutils.int32_t, ROW), [k ^ half for k in range(ROW)])
        row = builder.fadd(row, builder.shuffle_vector(row, row, order))
    return builder.extract_element(row, cgutils.int32_t(0))
