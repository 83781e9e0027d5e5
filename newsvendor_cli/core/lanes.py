"""Sixteen items at a time: a Numba type for the processor's vector (SIMD) arithmetic.

A loop that takes logarithms and exponentials one number at a time is slower than NumPy, and the
compiler cannot vectorise it. A value of type `Lanes` is 16 numbers in single precision, one for
each item of a block. A kernel computes with it as with one number, by the operators and the NumPy
functions below, and has `np.where` in place of `if`. A comparison gives 1 or 0.

    blocks = to_blocks(sales)        # in Python: shape (n, T) becomes (⌈n / 16⌉, T)
    sales = as_lanes(blocks)         # in a kernel: sales[block, t] is a Lanes

Lanes never mix, so an item's result does not depend on the others in its block. LLVM splits the
vectors to fit any processor.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    overload,
    register_model,
    type_callable,
)
from numpy.typing import NDArray

from newsvendor_cli.core.compiled import dense, inlined, kernel

WIDTH = 16
LANES = np.dtype([("values", "f4", WIDTH)])
"""How NumPy holds a `Lanes`. It may be the type of an array, or of the fields of a record."""
Lanes = Any
Blocks = NDArray[np.void]
Singles = NDArray[np.float32]


def empty(shape: tuple[int, ...], dtype: np.dtype[np.void] = LANES) -> Blocks:
    """Return an array that starts at a cache line. Lanes that straddle two are much slower."""
    room = np.empty(math.prod(shape) * dtype.itemsize + LANES.itemsize, np.uint8)
    return np.ndarray(shape, dtype, room, -room.ctypes.data % LANES.itemsize)


def to_blocks(values: NDArray[Any]) -> Blocks:
    """Return `values` of shape (n, k) as `LANES` of shape (⌈n / 16⌉, k), padded with 0."""
    blocks = empty((math.ceil(len(values) / WIDTH), values.shape[1]))
    _interleave(dense(values, np.float32, "F" if np.isfortran(values) else "C"), blocks["values"])
    return blocks


def from_blocks(blocks: Blocks, items: int, order: Literal["C", "F"] = "C") -> Singles:
    """Return the first so many items in the shape (n, k) again."""
    values = np.empty((items, blocks.shape[1]), np.float32, order)
    _separate(blocks["values"], values)
    return values


@kernel
def _interleave(values: Singles, blocks: Singles) -> None:
    for block in range(len(blocks)):
        part = values[block * WIDTH :]
        for column in range(values.shape[1]):
            for lane in range(WIDTH):
                blocks[block, column, lane] = part[lane, column] if lane < len(part) else 0


@kernel
def _separate(blocks: Singles, values: Singles) -> None:
    for block in range(len(blocks)):
        part = values[block * WIDTH :]
        for column in range(values.shape[1]):
            for lane in range(min(len(part), WIDTH)):
                part[lane, column] = blocks[block, column, lane]


@inlined
def clip(x: Lanes, low: float, high: float) -> Lanes:
    """Return `np.clip`, for arrays or `Lanes`."""
    return np.minimum(np.maximum(x, low), high)


def record_of(*names: str, **records: np.dtype[np.void]) -> np.dtype[np.void]:
    """Return the type of a record with `LANES` under these names, and then other records."""
    return np.dtype([*((name, LANES) for name in names), *records.items()])


def numbers(records: NDArray[np.void]) -> Singles:
    """View an array of such records with two more axes: the field, and the lane."""
    return records.view(np.float32).reshape(*records.shape, -1, WIDTH)


# The type


class _LanesType(types.Type):  # type: ignore[misc]
    """A plain number converts to it, by standing in every lane."""

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


_TYPE = _LanesType("lanes")
_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
register_model(_LanesType)(lambda manager, lanes: models.PrimitiveModel(manager, lanes, _FLOATS))


@lower_cast(types.Number, _TYPE)  # type: ignore[untyped-decorator]
def _in_every_lane(context: Any, builder: Any, number: Any, _: Any, value: Any) -> Any:
    value = context.cast(builder, value, number, types.float32)
    first = builder.insert_element(_FLOATS(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


class _RecordType(types.Record):  # type: ignore[misc]
    """A record with fields of `Lanes`, which to NumPy is just so many bytes."""

    @property
    def dtype(self) -> Any:
        return np.dtype((np.void, self.size))


register_model(_RecordType)(models.RecordModel)


def _retyped(numpy_type: Any) -> Any:
    """Return Numba's type of an element, with `Lanes` wherever NumPy has `LANES`."""
    if numpy_type == from_dtype(LANES):
        return _TYPE
    fields = numpy_type.fields.items()
    fields = [(name, {"type": _retyped(x.type), "offset": x.offset}) for name, x in fields]
    return _RecordType(fields, numpy_type.size, aligned=False)


@intrinsic  # type: ignore[untyped-decorator]
def as_lanes(_: Any, array: Any) -> Any:
    """In a kernel, view one of its contiguous arguments so that each `LANES` is a `Lanes`."""
    result = types.Array(_retyped(array.dtype), array.ndim, "C", aligned=False)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old = context.make_array(array)(context, builder, arguments[0])
        new = context.make_array(result)(context, builder)
        new.data = builder.bitcast(old.data, new.data.type)
        new.shape, new.strides = old.shape, old.strides
        new.nitems, new.itemsize = old.nitems, old.itemsize
        return new._getvalue()

    return result(array), build


# Operations that are one instruction


def _instruction(build: Callable[..., Any], *functions: Any) -> None:
    """Let these functions take `Lanes`. `build(builder, *vectors)` emits the instruction."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return build(builder, *arguments)

    def typer(*arguments: Any) -> Any:
        return _TYPE(*[_TYPE] * len(arguments)) if _TYPE in arguments else None

    arity = build.__code__.co_argcount - 1
    typers = [lambda x: typer(x), lambda x, y: typer(x, y), lambda x, y, z: typer(x, y, z)]
    for function in functions:
        type_callable(function)(lambda _: typers[arity - 1])
        lower_builtin(function, *[_TYPE] * arity)(lower)


def _llvm(builder: Any, name: str, *vectors: Any) -> Any:
    signature = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, vectors)


def _if(builder: Any, comparison: str, x: Any, y: Any, then: Any = 1.0, other: Any = 0.0) -> Any:
    x, y, then, other = (_FLOATS(v) if isinstance(v, float) else v for v in (x, y, then, other))
    return builder.select(builder.fcmp_ordered(comparison, x, y), then, other)


_instruction(lambda b, x, y: b.fadd(x, y, flags=["contract"]), operator.add, operator.iadd)
_instruction(lambda b, x, y: b.fsub(x, y, flags=["contract"]), operator.sub, operator.isub)
_instruction(lambda b, x, y: b.fmul(x, y, flags=["contract"]), operator.mul, operator.imul)
_instruction(lambda b, x, y: b.fdiv(x, y), operator.truediv, operator.itruediv)
_instruction(lambda b, x: b.fneg(x), operator.neg)
_instruction(lambda b, x: b.fmul(x, x), np.square)
_instruction(lambda b, x: _llvm(b, "sqrt", x), np.sqrt)
_instruction(lambda b, x: _llvm(b, "fabs", x), np.abs)
_instruction(lambda b, x, y: _if(b, ">", x, y), operator.gt)
_instruction(lambda b, x, y: _if(b, "==", x, y), operator.eq)
_instruction(lambda b, x, y: _if(b, ">", x, y, x, y), np.maximum)
_instruction(lambda b, x, y: _if(b, "<", x, y, x, y), np.minimum)
_instruction(lambda b, is_set, x, y: _if(b, "!=", is_set, 0.0, x, y), np.where)


# Elementary functions, to a few units in the last place. They do not look for NaN or infinity.

_LOG_2 = math.log(2)
_BIAS, _MANTISSA_BITS = 127, 23


def _exponent(x: Lanes) -> Lanes:
    """Return ⌊log₂ x⌋ for a positive x, from its bits."""


def _power_of_two(k: Lanes) -> Lanes:
    """Return 2 to the power ⌊k⌋, for k from −126 to 127."""


def _build_exponent(builder: Any, x: Any) -> Any:
    biased = builder.lshr(builder.bitcast(x, _INTEGERS), _INTEGERS(_MANTISSA_BITS))
    return builder.sitofp(builder.sub(biased, _INTEGERS(_BIAS)), _FLOATS)


def _build_power_of_two(builder: Any, k: Any) -> Any:
    biased = builder.add(builder.fptosi(k, _INTEGERS), _INTEGERS(_BIAS))
    return builder.bitcast(builder.shl(biased, _INTEGERS(_MANTISSA_BITS)), _FLOATS)


_instruction(_build_exponent, _exponent)
_instruction(_build_power_of_two, _power_of_two)
_instruction(lambda b, x: _llvm(b, "rint", x), np.rint)


@inlined
def _exp_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return 2ᵏ and eʳ − 1, where x = k·log 2 + r and |r| < 0.35. The second is Taylor's series."""
    x = clip(x, -87, 87)
    k = np.rint(x * (1 / _LOG_2))
    r = x - k * _LOG_2
    series = 1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))
    return _power_of_two(k), r + r * r * series


@inlined
def _log(x: Lanes, less_one: Lanes) -> Lanes:
    """Return log x = k·log 2 + 2·artanh((m − 1) / (m + 1)), where x = 2ᵏ·m and m is near 1.

    `less_one` is x − 1, which the caller may know to more digits.
    """
    k = _exponent(x * math.sqrt(2))
    m = x * _power_of_two(-k)
    s = np.where(k == 0, less_one, m - 1) / (m + 1)
    return k * _LOG_2 + s * (2 + s * s * (2 / 3 + s * s * (2 / 5 + s * s * (2 / 7))))


def _stands_for(function: Any) -> Callable[[Any], None]:
    def register(body: Any) -> None:
        options = {"forceinline": True, "no_cfunc_wrapper": True}
        overload(function, jit_options=options, strict=False)(
            lambda x: body if x == _TYPE else None
        )

    return register


@_stands_for(np.exp)
def _exp(x: Lanes) -> Lanes:
    power, rest = _exp_parts(x)
    return power + power * rest


@_stands_for(np.expm1)
def _expm1(x: Lanes) -> Lanes:
    power, rest = _exp_parts(x)
    return (power - 1) + power * rest


_stands_for(np.log)(lambda x: _log(x, x - 1))
_stands_for(np.log1p)(lambda x: _log(1 + x, x))
_stands_for(np.cbrt)(lambda x: np.exp(np.log(x) * (1 / 3)))
_stands_for(np.tanh)(lambda x: np.expm1(2 * x) / (np.expm1(2 * x) + 2))
