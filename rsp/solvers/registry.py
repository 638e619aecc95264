"""Find the solvers, and say which can run."""

import importlib
import pkgutil
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import EntryPoint, PackageNotFoundError, entry_points, version
from typing import Any, NamedTuple

from rsp.errors import SolverError, suggestion
from rsp.solvers import backends

PYOMO_PREFIX = "pyomo:"
# Pyomo's interfaces that take integers, to solvers for which we have no backend of our own.
_LOOKED_FOR = ("cbc", "cplex", "cplex_direct", "glpk", "mosek_direct", "xpress_direct")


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


def name_problem(name: str) -> str | None:
    """Why no solver has this name, or None. One that does may still not be installed."""
    if name.startswith(PYOMO_PREFIX):
        from rsp.solvers.through_pyomo import backend as through_pyomo

        return through_pyomo.name_problem(name.removeprefix(PYOMO_PREFIX))
    if name in _own_names() or name in _added():
        return None
    known = [*solver_names(), f"{PYOMO_PREFIX}NAME"]
    hint = suggestion(name, solver_names()) or (
        f"; did you mean {PYOMO_PREFIX + name!r}?" if name in _LOOKED_FOR else ""
    )
    return f"unknown solver {name!r} (known: {', '.join(known)}){hint}"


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


def solver_statuses() -> list[SolverStatus]:
    """Every solver with a backend, and the common ones that Pyomo finds installed."""
    through_pyomo = (solver_status(PYOMO_PREFIX + name) for name in _LOOKED_FOR)
    return [*map(solver_status, solver_names()), *(each for each in through_pyomo if each.usable)]
