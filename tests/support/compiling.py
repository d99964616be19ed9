"""Test processes start together and need the same kernels. Each kernel is compiled by one, and the rest load it."""

from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher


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
