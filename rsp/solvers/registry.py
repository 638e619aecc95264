"""Find the solvers, and say which can run."""

import importlib
import pkgutil
from functools import cache
from importlib.metadata import version
from types import ModuleType
from typing import NamedTuple

from rsp.errors import SolverError
from rsp.solvers import backends


class SolverStatus(NamedTuple):
    name: str
    usable: bool
    version: str | None
    note: str


@cache
def solver_names() -> tuple[str, ...]:
    return tuple(module.name for module in pkgutil.iter_modules(backends.__path__))


def backend(name: str) -> ModuleType:
    try:
        return importlib.import_module(f"{backends.__name__}.{name}")
    except ImportError as error:
        raise SolverError(
            f"the solver {name!r} cannot be loaded ({error}); run: pip install {error.name}"
        ) from None


@cache
def solver_version(name: str) -> str | None:
    try:
        return version(backend(name).PACKAGE)
    except SolverError:
        return None


def solver_status(name: str) -> SolverStatus:
    try:
        return SolverStatus(name, True, solver_version(name), backend(name).describe())
    except SolverError as error:
        return SolverStatus(name, False, solver_version(name), str(error))
