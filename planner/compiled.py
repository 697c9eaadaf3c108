"""How kernels are compiled.

Numba renews a cached kernel only when that kernel's own file changes, so a kernel calls no compiled
function from another file. There is no fastmath: results must not depend on how a loop was vectorised.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and run without the interpreter lock."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """A kernel's helper. Merging it into the caller spares the reference counting of its arrays."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function))
