"""A few complex numbers that a kernel treats as one, with the processor's vector instructions.

Numba vectorises neither complex arithmetic nor short loops by itself. In an array, a *pack* is `LANES` real parts and
then as many imaginary parts. In a kernel, packs have +, − and ×, and a real number may multiply them from the left.

Numba's cache does not see this file. After changing it, delete the cached kernels that use it.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fracheat.solver.support.arrays import Floats

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PARTS = ir.ArrayType(_VECTOR, 2)
_FUSED = ("contract",)
_instruction: Callable[[Any], Any] = intrinsic  # callers leave out its first argument, which Numba's own types deny


def packed(values: np.ndarray) -> Floats:
    """Return complex values with their last axis as a row of packs. Zeros fill up the last pack."""
    *others, count = values.shape
    filled = np.zeros((*others, count + -count % LANES), complex)
    filled[..., :count] = values
    return filled.view(float).reshape(*others, -1, LANES, 2).swapaxes(-1, -2).reshape(*others, -1)


def unpacked(packs: Floats) -> np.ndarray:
    """Return the complex values of a row of packs, along the last axis."""
    parts = packs.reshape(*packs.shape[:-1], -1, 2, LANES)
    return (parts[..., 0, :] + 1j * parts[..., 1, :]).reshape(*packs.shape[:-1], -1)


class _PackType(types.Type):
    pass


_PACK = _PackType("complex pack")
register_model(_PackType)(lambda manager, own: models.PrimitiveModel(manager, own, _PARTS))


def _parts(builder: Any, pack: Any) -> list[Any]:
    return [builder.extract_value(pack, part) for part in range(2)]


def _joined(builder: Any, real: Any, imaginary: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PARTS(ir.Undefined), real, 0), imaginary, 1)


def _in_all_lanes(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    pack = builder.gep(builder.bitcast(data, _PARTS.as_pointer()), [arguments[1]])
    return [builder.gep(pack, [ir.IntType(32)(0), ir.IntType(32)(part)]) for part in range(2)]


@_instruction
def load(_: Any, array: Any, index: Any) -> Any:
    """Return the pack with that number in a contiguous array, whatever its shape."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments)
        return _joined(builder, *(builder.load(address, align=8) for address in addresses))

    return (_PACK(array, types.intp), emit) if array.layout == "C" else None


@_instruction
def store(_: Any, array: Any, index: Any, pack: Any) -> Any:
    """Overwrite the pack with that number in a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments)
        for part, address in zip(_parts(builder, arguments[2]), addresses, strict=True):
            builder.store(part, address, align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _PACK), emit) if array.layout == "C" else None


@_instruction
def uniform(_: Any, number: Any) -> Any:
    """Return the pack with that real number in all lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _joined(builder, _in_all_lanes(builder, arguments[0]), _VECTOR(None))

    return _PACK(types.float64), emit


@_instruction
def reciprocal(_: Any, pack: Any) -> Any:
    """Return 1/pack, which is NaN for 0. It is scaled first, lest the squares overflow."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts, zero = _parts(builder, arguments[0]), _VECTOR(None)
        sizes = (builder.select(builder.fcmp_ordered("<", part, zero), builder.fneg(part), part) for part in parts)
        scale = builder.fdiv(_VECTOR([1.0] * LANES), builder.fadd(*sizes))
        a, b = (builder.fmul(part, scale) for part in parts)
        factor = builder.fdiv(scale, builder.fadd(builder.fmul(a, a), builder.fmul(b, b)))
        return _joined(builder, builder.fmul(a, factor), builder.fneg(builder.fmul(b, factor)))

    return _PACK(_PACK), emit


def _defines(function: Callable[..., Any], left: Any, emit: Callable[..., Any]) -> None:
    """Let kernels apply an operator to that type and a pack."""
    type_callable(function)(lambda _: lambda one, other: _PACK if (one, other) == (left, _PACK) else None)
    lower_builtin(function, left, _PACK)(lambda context, builder, signature, arguments: emit(builder, *arguments))


def _by_parts(instruction: str) -> Callable[..., Any]:
    def emit(builder: Any, one: Any, other: Any) -> Any:
        pairs = zip(_parts(builder, one), _parts(builder, other), strict=True)
        return _joined(builder, *(getattr(builder, instruction)(*pair, flags=_FUSED) for pair in pairs))

    return emit


def _product(builder: Any, one: Any, other: Any) -> Any:
    ac, ad, bc, bd = (builder.fmul(x, y, flags=_FUSED) for x in _parts(builder, one) for y in _parts(builder, other))
    return _joined(builder, builder.fsub(ac, bd, flags=_FUSED), builder.fadd(ad, bc, flags=_FUSED))


def _multiple(builder: Any, number: Any, pack: Any) -> Any:
    return _by_parts("fmul")(builder, _joined(builder, *[_in_all_lanes(builder, number)] * 2), pack)


_defines(operator.add, _PACK, _by_parts("fadd"))
_defines(operator.sub, _PACK, _by_parts("fsub"))
_defines(operator.mul, _PACK, _product)
_defines(operator.mul, types.float64, _multiple)
