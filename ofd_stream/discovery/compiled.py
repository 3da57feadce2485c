"""The decorator of the compiled kernels. Importing this loads numba, which takes a while."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, and cache beside the package or else in the user's cache directory.

    A kernel may call only kernels of its own file, since numba notices no change in another.
    It cannot allocate: that keeps reference counts out of the loops and memory within the budget.
    """
    try:
        compiled = numba.njit(cache=True, nogil=True, _nrt=False)(function)
    except RuntimeError:  # no directory is writable, so each process compiles for itself
        compiled = numba.njit(nogil=True, _nrt=False)(function)
    return cast("_Function", compiled)
