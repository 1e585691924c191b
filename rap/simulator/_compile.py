"""How the simulator is compiled, and how its compiled code is cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.extending import overload, register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: the compiler may not reorder operations, and may fuse them only where `fused` asks.
# With NumPy's error model a division does not test for zero, which would keep its loop from vectorising.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_MULTIPLY_ADD = "llvm.fmuladd.f64"

intrinsic: Any = numba.extending.intrinsic  # mypy cannot see that numba supplies the first argument


def compiled(function: _Function) -> _Function:
    """Let compiled code inline `function`. Called from Python, it runs as plain Python."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def source_digest() -> str:
    """Return a hash of this subpackage.

    numba's cache watches only the file of the function that it stores. Closing over this hash puts
    the helpers' files into the cache key too.
    """
    files = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def entry_point(function: Callable[..., Any]) -> Any:
    """Compile `function`, with a cache on disk if there is anywhere to write one."""
    try:
        return numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(nogil=True, **_OPTIONS)(function)


@compiled
def to_bits(x: float) -> np.uint64:
    """The 64 bits of a double: a sign, 11 of exponent and 52 of mantissa."""
    return np.float64(x).view(np.uint64)


@compiled
def from_bits(bits: np.uint64) -> float:
    """The double with these bits."""
    return float(np.uint64(bits).view(np.float64))


def fused(a: float, b: float, c: float) -> float:
    """a b + c. Compiled, it is one instruction if the processor has it. Emulating one would be far slower."""
    return a * b + c


@overload(fused, jit_options={"forceinline": True}, strict=False)  # strict would compare annotations too
def _fused_when_compiled(a: Any, b: Any, c: Any) -> Any:
    return lambda a, b, c: _multiply_add(a, b, c)


@intrinsic
def _multiply_add(_typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """LLVM's `fmuladd`. An intrinsic returns its signature, and a function that emits its instructions."""

    def emit(_context: Any, builder: ir.IRBuilder, _signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        kind = ir.FunctionType(double, [double, double, double])
        try:
            instruction = builder.module.get_global(_MULTIPLY_ADD)
        except KeyError:
            instruction = ir.Function(builder.module, kind, _MULTIPLY_ADD)
        return builder.call(instruction, arguments)

    return numba.float64(numba.float64, numba.float64, numba.float64), emit


@intrinsic
def leading_zeros(_typing_context: Any, bits: Any) -> Any:
    """How many of the 64 bits lie above the highest 1. Only compiled code can call this."""

    def emit(_context: Any, builder: ir.IRBuilder, _signature: Any, arguments: Any) -> Any:
        undefined_for_zero = ir.Constant(ir.IntType(1), False)
        return builder.ctlz(arguments[0], undefined_for_zero)

    return numba.uint64(numba.uint64), emit
