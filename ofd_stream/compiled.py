"""The decorators of the compiled kernels. Importing this loads numba, which takes a while."""

import functools
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

log = logging.getLogger(__name__)

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
    "error_model": "numpy",
}

ZERO = cast("int", np.int64(0))
"""Starts a counter that is passed on: for a literal 0, numba would compile the callee twice."""


def kernel(function: _Function) -> _Function:
    """Compile on first use, and cache beside the package or else in the user's cache directory.

    A kernel may call only steps of its own file, since numba notices no change in another.
    It cannot allocate: that keeps reference counts out of the loops and memory within the budget.
    """
    compile_with = functools.partial(numba.njit, nogil=True, **_OPTIONS)
    try:
        compiled = compile_with(cache=True)(function)
    except RuntimeError:  # no directory is writable, so each process compiles for itself
        compiled = compile_with(cache=False)(function)
    return cast("_Function", compiled)


def step(function: _Function) -> _Function:
    """Compile as part of the kernels that call it. Python must not: it has no entry for that."""
    inlined: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}
    return cast("_Function", numba.njit(**inlined, **_OPTIONS)(function))


@contextmanager
def explaining_the_wait() -> Iterator[None]:
    """Log a line if a kernel that is called within has to be compiled."""
    with event.install_listener("numba:compile", _Notice()):
        yield


class _Notice(event.Listener):
    given = False

    def on_start(self, _event: object) -> None:
        if not self.given:
            log.warning("compiling the search for this machine; later runs start at once.")
        self.given = True

    def on_end(self, _event: object) -> None:
        pass
