"""Test processes start together and need the same kernels. Each kernel is compiled by one, and the rest load it."""

import shutil
from pathlib import Path

import numba
import numpy as np
from filelock import FileLock
from harness import ROOT
from numba.core.caching import _CacheLocator
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

from epiduck.methods import warm_up


def take_turns(patch, folder):
    """No two can wait for each other: a kernel's lock is taken before its callees', and no kernel calls itself."""
    load_or_compile = Dispatcher.compile

    def in_turn(kernel, signature):
        if not kernel.py_func.__module__.startswith("epiduck"):
            return load_or_compile(kernel, signature)
        name = f"{kernel.py_func.__module__}.{kernel.py_func.__name__}.lock"
        with global_compiler_lock, FileLock(folder / name, is_singleton=True):
            return load_or_compile(kernel, signature)

    patch.setattr(Dispatcher, "compile", in_turn)


def lend_kernels(package):
    """To an installed copy of the package. numba compiles again any whose source differs there."""
    with np.errstate(all="ignore"):
        warm_up.forecasts()
        warm_up.estimates()
    for source in package.rglob("__init__.py"):
        ours, theirs = map(_CacheLocator.get_suitable_cache_subpath, (ROOT / source.relative_to(package), source))
        if (compiled := Path(numba.config.CACHE_DIR) / ours).is_dir():
            half_written = shutil.ignore_patterns("*.tmp.*")
            shutil.copytree(compiled, package / "core/__pycache__/checked" / theirs, ignore=half_written)
