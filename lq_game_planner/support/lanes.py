"""Four floats in one SIMD register, as a type for the kernels.

numba vectorises only simple loops. ``Lanes`` take the arithmetic operators, ``abs``, ``min``,
``max``, ``math.sqrt`` and an index, and a number counts as four copies of itself. A comparison
gives a mask for ``choose``. LLVM splits them to fit a processor with narrower registers.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from lq_game_planner.support.compiled import inlined

Lanes = Any
WIDTH = 4
_FLOATS, _INDEX = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32)
_FUSED = ("contract",)  # Sums keep their order, so that a symmetric matrix stays symmetric.


class _LanesType(types.Type):
    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, (types.Float, types.Integer)) else None


class _MaskType(types.Type):
    pass


class _Record(types.Record):
    @property
    def dtype(self) -> np.dtype:
        return np.dtype(f"V{self.size}")


_LANES, _MASK = _LanesType("Lanes"), _MaskType("Mask")
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))
register_model(_Record)(models.RecordModel)


def record_of_lanes(indices: str, **counts: int) -> Any:
    """A dtype for arrays that stay inside the kernels.

    Each of ``indices`` is an unsigned integer for each lane. A count above 1 gives a tuple.
    """
    kinds = dict.fromkeys(indices.split(), types.UniTuple(types.uint64, WIDTH))
    kinds |= {name: types.UniTuple(_LANES, n) if n > 1 else _LANES for name, n in counts.items()}
    fields, size = [], 0
    for name, kind in kinds.items():
        fields.append((name, {"type": kind, "offset": size}))
        size += 8 * WIDTH * counts.get(name, 1)
    return _Record(fields, size, aligned=False)


def _shuffled(builder: Any, pair: list[Any], order: list[int]) -> Any:
    return builder.shuffle_vector(*pair, ir.Constant(ir.VectorType(_INDEX, WIDTH), order))


@lower_cast(types.Number, _LanesType)
def _broadcast(context: Any, builder: Any, kind: Any, _: Any, number: Any) -> Any:
    number = context.cast(builder, number, kind, types.float64)
    first = builder.insert_element(_FLOATS(ir.Undefined), number, _INDEX(0))
    return _shuffled(builder, [first, first], [0] * WIDTH)


def _define(function: Any, count: int, result: Any, emit: Callable[..., Any]) -> None:
    """Only where an operand is ``Lanes``, so other compiled code in the process is untouched."""

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, operands: tuple[Any, ...], _: Any) -> Any:
            is_ours = len(operands) == count and _LANES in operands
            return result(*[_LANES] * count) if is_ours else None

    lower_builtin(function, *[_LanesType] * count)(
        lambda _, builder, __, operands: emit(builder, *operands)
    )


def _instruction(name: str) -> Callable[..., Any]:
    return lambda builder, *operands: getattr(builder, name)(*operands, flags=_FUSED)


def _builtin(name: str) -> Callable[..., Any]:
    kind, name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.{name}.v{WIDTH}f64"
    return lambda b, x: b.call(cgutils.get_or_insert_function(b.module, kind, name), [x])


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), 2, _LANES, _instruction(_code))
    _define(getattr(operator, f"i{_name}"), 2, _LANES, _instruction(_code))
_define(operator.neg, 1, _LANES, _instruction("fneg"))
_define(abs, 1, _LANES, _builtin("fabs"))
_define(math.sqrt, 1, _LANES, _builtin("sqrt"))
_define(operator.gt, 2, _MASK, lambda b, x, y: b.fcmp_ordered(">", x, y))
_define(max, 2, _LANES, lambda b, x, y: b.select(b.fcmp_ordered(">", y, x), y, x))
_define(min, 2, _LANES, lambda b, x, y: b.select(b.fcmp_ordered("<", y, x), y, x))


@infer_global(operator.getitem)
class _Indexing(AbstractTemplate):
    def generic(self, operands: tuple[Any, ...], _: Any) -> Any:
        return types.float64(_LANES, types.intp) if operands[0] == _LANES else None


lower_builtin(operator.getitem, _LanesType, types.intp)(
    lambda _, builder, __, operands: builder.extract_element(*operands)
)


def _lanes(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, numbers: list[Any]) -> Any:
        vector = _FLOATS(ir.Undefined)
        for lane, number in enumerate(numbers):
            vector = builder.insert_element(vector, number, _INDEX(lane))
        return vector

    return _LANES(*[types.float64] * WIDTH), emit


def _choose(_: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    return _LANES(_MASK, _LANES, _LANES), lambda _, builder, __, operands: builder.select(*operands)


def _transposed(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, rows: list[Any]) -> Any:
        orders = [0, 4, 2, 6], [1, 5, 3, 7]
        pairs = [[_shuffled(builder, rows[at : at + 2], o) for at in (0, 2)] for o in orders]
        halves = [0, 1, 4, 5], [2, 3, 6, 7]
        columns = [_shuffled(builder, pair, half) for half in halves for pair in pairs]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_LANES, WIDTH)(*[_LANES] * WIDTH), emit


lanes: Callable[[float, float, float, float], Lanes] = intrinsic(_lanes)
choose: Callable[[Any, Lanes, Lanes], Lanes] = intrinsic(_choose)
transposed: Callable[..., tuple[Lanes, Lanes, Lanes, Lanes]] = intrinsic(_transposed)


@inlined
def total(x: Lanes) -> float:
    return float((x[0] + x[1]) + (x[2] + x[3]))


@inlined
def greatest(x: Lanes) -> float:
    return float(max(max(x[0], x[1]), max(x[2], x[3])))
