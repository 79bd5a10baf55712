"""How the OFDM kernels are compiled: without the GIL, without allocation, and cached on disk."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numba

Record: TypeAlias = Any
"""One element of a structured array. Kernels read and write its fields as attributes."""

_MODULES = """acquisition decoder demodulator detector fft jit ofdm rates search simd stream tracking
transmitter viterbi"""
_SOURCES = [Path(__file__).with_name(f"{name}.py") for name in _MODULES.split()]
_DIGEST = zlib.crc32(b"".join(path.read_bytes() for path in _SOURCES))
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls.

    Numba checks only the function's own file before it trusts its cache, so a digest of every file
    that is compiled in goes into the name that the cache is filed under.
    """
    function.__qualname__ += f"_{_DIGEST:08x}"
    return numba.njit(nogil=True, cache=True, **_OPTIONS)(function)


def subroutine(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It is cached as a part of them."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def summing(function: Callable[..., Any]) -> Any:
    """A subroutine whose sums may be taken in any order, which lets them use vectors.

    Its loops must not depend on how the input was cut, or their rounding would too.
    """
    return numba.njit(no_cpython_wrapper=True, fastmath={"reassoc", "contract"}, **_OPTIONS)(function)
