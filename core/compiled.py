"""The decorators for compiled kernels.

numba's cache does not notice a change in another file, so a kernel calls only kernels of its own module.

numba checks no index, unless `NUMBA_BOUNDSCHECK=1` is set, as it is in the tests. Even then it would let a negative one
wrap round to the latest days. So a kernel never counts from the end, and with that setting a negative index fails too.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from .cache import cache_dir

F = TypeVar("F", bound=Callable[..., Any])


def _refuse_negative_indices() -> None:
    """In our kernels only: numba's own versions of numpy's functions do count from the end."""
    from numba.np import arrayobj

    wrapping = arrayobj.fix_integer_index

    def as_given(context: Any, builder: Any, kind: Any, index: Any, size: Any) -> Any:
        if kind.signed and "epiduck" in builder.function.name:
            return context.cast(builder, index, kind, numba.intp)
        return wrapping(context, builder, kind, index, size)

    arrayobj.fix_integer_index = as_given


if not numba.config.CACHE_DIR and not os.access(os.path.dirname(__file__), os.W_OK):
    os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR = str(cache_dir() / "numba")
if numba.config.BOUNDSCHECK:
    _refuse_negative_indices()
    folder = Path(numba.config.CACHE_DIR or Path(__file__).parent / "__pycache__")
    if folder.name != "checked":  # the cache cannot tell a checked kernel from an unchecked one
        os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR = str(folder / "checked")


def kernel(function: F) -> F:
    """Compile on first use, keep the result on disk, and release the GIL so that threads use every core."""
    return cast(F, numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True, error_model="numpy")(function))


def inlined(function: F) -> F:
    """A kernel's helper, merged into its caller so that the loop around it can be vectorised."""
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))
