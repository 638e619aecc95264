"""One Gurobi environment a process: starting one checks out a licence, or opens a session."""

import atexit
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import gurobipy as gp

from rsp.solvers.options import HarmlessOptions

# The settings that say where the licence is. Gurobi reads them only before the start.
LICENCE_SETTINGS = """
    WLS* LicenseID TokenServer TSPort ComputeServer Server* CS* Cloud* UserName JobID ThreadLimit
"""
precedes_start = HarmlessOptions(LICENCE_SETTINGS)


class _Keeper:
    """Lends the environment to one thread at a time, as Gurobi requires.

    While a solver that was left behind still holds it, the next solve gets a second one.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: tuple[dict[str, Any], gp.Env] | None = None
        self._inherited: list[object] = []

    @contextmanager
    def lend(self, options: Mapping[str, Any], only_asking: bool = False) -> Iterator[gp.Env]:
        """A process that is `only_asking` about the licence does not go on holding it."""
        settings = {name: value for name, value in options.items() if precedes_start(name, value)}
        idle = self._swap(None)
        if idle is not None and idle[0] != settings:
            idle[1].dispose()
            idle = None
        environment = gp.Env(params={"OutputFlag": 0} | settings) if idle is None else idle[1]
        wanted = idle is not None or not only_asking
        try:
            yield environment
        except gp.GurobiError:
            wanted = False  # its licence or its server may be gone
            raise
        finally:
            if wanted:
                self.keep((settings, environment))
            else:
                environment.dispose()

    def keep(self, idle: tuple[dict[str, Any], gp.Env] | None) -> None:
        if spare := self._swap(idle):
            spare[1].dispose()

    def forget(self) -> None:
        """A forked child must neither use nor release its parent's licence."""
        self._inherited.append(self._idle)
        self._lock, self._idle = threading.Lock(), None

    def _swap(self, new: tuple[dict[str, Any], gp.Env] | None) -> Any:
        with self._lock:
            old, self._idle = self._idle, new
        return old


_keeper = _Keeper()
environment = _keeper.lend


@atexit.register
def release() -> None:
    """Give the licence back. The next solve takes it again."""
    _keeper.keep(None)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_keeper.forget)
