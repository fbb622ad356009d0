"""A vector of 64 counters that stays in registers, as the hardware's lanes do.

Numba vectorises loops over arrays, but goes through memory on each of them. These few operations
are on LLVM's own vector type, which becomes AVX-512, AVX2, SSE or NEON to suit the machine.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from .jit import intrinsic

LANES = 64


class _Lanes(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"lanes{bits}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.IntType(lanes.bits), LANES))


@intrinsic
def zeros_for(_: Any, rows: Any) -> Any:
    """Lanes of 0, as wide as the entries of `rows`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_value_type(signature.return_type)(None)

    return _Lanes(rows.dtype.bitwidth)(rows), build


@intrinsic
def bump_above(_: Any, lanes: Any, lane: Any) -> Any:
    """`lanes + (arange(LANES) > lane)`, where `lane` fits 16 signed bits."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        short, indices = ir.IntType(16), ir.VectorType(ir.IntType(32), LANES)
        shorts = ir.VectorType(short, LANES)
        limit = builder.insert_element(shorts(None), builder.trunc(arguments[1], short), short(0))
        limits = builder.shuffle_vector(limit, limit, indices(None))
        above = builder.icmp_signed(">", shorts(list(range(LANES))), limits)
        return builder.add(arguments[0], builder.zext(above, arguments[0].type))

    return lanes(lanes, types.int64), build


@intrinsic
def add_to_row(_: Any, rows: Any, row: Any, lanes: Any) -> Any:
    """`rows[row] += lanes`, for a C-contiguous array of `LANES` columns."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, index, vector = arguments
        data = context.make_array(signature.args[0])(context, builder, array).data
        address = builder.gep(builder.bitcast(data, vector.type.as_pointer()), [index])
        builder.store(builder.add(builder.load(address, align=1), vector), address, align=1)
        return context.get_dummy_value()

    return types.void(rows, types.int64, lanes), build


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    """The number of bits set in a 64-bit integer."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), build
