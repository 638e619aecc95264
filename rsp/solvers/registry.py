"""Find the solvers, and say which can run."""

import importlib
import pkgutil
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import EntryPoint, PackageNotFoundError, entry_points, version
from typing import Any, NamedTuple

from rsp.errors import SolverError
from rsp.solvers import backends

PYOMO_PREFIX = "pyomo:"


class SolverStatus(NamedTuple):
    name: str
    usable: bool
    version: str | None
    note: str


@cache
def _own_names() -> tuple[str, ...]:
    return tuple(module.name for module in pkgutil.iter_modules(backends.__path__))


@cache
def _added() -> dict[str, EntryPoint]:
    """The solvers of installed packages. None can replace one of ours."""
    points = {point.name.lower(): point for point in entry_points(group="rsp.solvers")}
    return {name: points[name] for name in sorted(points) if name not in _own_names()}


def solver_names() -> tuple[str, ...]:
    """All but those of the form `pyomo:NAME`."""
    return (*_own_names(), *_added())


def is_solver(name: str) -> bool:
    through_pyomo = name.startswith(PYOMO_PREFIX) and name != PYOMO_PREFIX
    return name in _own_names() or through_pyomo or name in _added()


def backend(name: str) -> Any:
    """A module or an object with the names that `backends/__init__.py` lists."""
    if name.startswith(PYOMO_PREFIX):
        from rsp.solvers.through_pyomo.backend import pyomo_backend

        return pyomo_backend(name.removeprefix(PYOMO_PREFIX))
    try:
        if name not in _own_names() and name in _added():
            return _added()[name].load()
        return importlib.import_module(f"{backends.__name__}.{name}")
    except Exception as error:  # another package's fault must not hide the other solvers
        missing = error.name if isinstance(error, ModuleNotFoundError) else None
        advice = f"; run: pip install {missing}" if missing else ""
        raise SolverError(f"the solver {name!r} cannot be loaded ({error}){advice}") from None


def vetted_options(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The native options that may take part in a proof."""
    is_harmless = getattr(backend(name), "is_harmless", lambda option, value: True)
    return {option: value for option, value in options.items() if is_harmless(option, value)}


@cache
def solver_version(name: str) -> str | None:
    with suppress(SolverError, PackageNotFoundError):
        solver = backend(name)
        return solver.solver_version() if name.startswith(PYOMO_PREFIX) else version(solver.PACKAGE)
    return None


def solver_status(name: str) -> SolverStatus:
    try:
        return SolverStatus(name, True, solver_version(name), backend(name).describe())
    except SolverError as error:
        return SolverStatus(name, False, solver_version(name), str(error))
