"""How the simulator is compiled, and how its compiled code is cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

# No fastmath: the compiler may not reorder operations, and may fuse them only where `fused` asks.
compiled: Callable[[Callable[..., Any]], Any] = numba.njit(nogil=True, error_model="numpy", forceinline=True)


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
        return numba.njit(nogil=True, error_model="numpy", cache=True)(function)
    except RuntimeError:
        return numba.njit(nogil=True, error_model="numpy")(function)


def _bit_cast(source: Any, target: Any) -> Any:
    def cast(_context: Any, _value: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return intrinsic(cast)


def _fused(_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, in one instruction if the processor has it. Emulating that would be far slower."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        kind = ir.FunctionType(double, [double] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), arguments)

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


fused: Any = intrinsic(_fused)
to_bits = _bit_cast(numba.float64, numba.uint64)
from_bits = _bit_cast(numba.uint64, numba.float64)
