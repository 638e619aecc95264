"""Compile with Numba: cached where a cache can be written, and announced the first time."""

import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Decorate a function that Python calls."""

    def compiled(function: Any) -> Any:
        settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True} | options
        # Numba names a cache after the function, and drops it only when that one file changes.
        function.__qualname__ += f"_{_fingerprint(Path(function.__code__.co_filename).parent)}"
        try:
            return numba.njit(cache=True, **settings)(function)
        except RuntimeError:  # neither the install nor the user's cache folder is writable
            return numba.njit(**settings)(function)

    return compiled if function is None else compiled(function)


@cache
def _fingerprint(folder: Path) -> str:
    """Of the files whose code a kernel in this folder may have compiled into it."""
    folders = {folder, *Path(__file__).parents[:2]}
    paths = sorted(path for each in folders for path in each.glob("*.py"))
    sources = (path.read_bytes() for path in paths)
    shared = [text for text in sources if b"@subroutine" in text or b"@intrinsic" in text]
    return f"{zlib.crc32(b''.join(shared)):08x}"


def subroutine(function: Function) -> Function:
    """Decorate a function that only kernels call; their cache holds it."""
    compiled = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(
        function
    )
    # Numba would compile a copy for each constant that some call passes.
    typing = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: typing(
        tuple(map(numba.types.unliteral, args)), kws
    )
    return compiled


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: Any) -> None:
        if not _Announcer.announced:
            _Announcer.announced = True
            print("rsp: compiling its kernels; later runs will start at once.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say on standard error, once, if a kernel called in this block is not in the cache."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
