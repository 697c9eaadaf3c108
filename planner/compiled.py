"""How kernels are compiled.

Numba renews a cached kernel only when that kernel's own file changes, so a kernel calls no compiled
function from another file. There is no fastmath: results must not depend on how a loop was vectorised.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_HELPER: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and run without the interpreter lock."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def stage(function: Function) -> Function:
    """A part of a kernel. It allocates nothing, so its arrays need no reference counts."""
    return cast(Function, numba.njit(**_HELPER)(function))


def inlined(function: Function) -> Function:
    """A `stage` so small that it is merged into its caller."""
    return cast(Function, numba.njit(forceinline=True, **_HELPER)(function))
