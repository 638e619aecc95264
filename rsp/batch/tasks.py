"""One run of a batch: what it needs, and how each of its endings becomes a Result."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import cloudpickle

from rsp import __version__
from rsp.api import provenance
from rsp.api.registry import OFFLINE_METHODS, resolve_method
from rsp.api.solving import solve
from rsp.batch.inputs import Input
from rsp.data.prices import checked_penalty
from rsp.errors import InputError, RspError
from rsp.methods.run import Progress
from rsp.model.hooks import ConstraintFile, Constraints, Hook, hooks_hash, load_hooks
from rsp.results.result import Result, StopReason
from rsp.solvers.config import SolverConfig
from rsp.solvers.registry import solver_version

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Settings:
    """All that a run depends on, but for the instance."""

    method: Any
    method_name: str
    config: SolverConfig
    hooks: list[Hook]
    unserved_penalty: float | None
    initial: "pd.DataFrame | None" = None
    version: str = __version__
    preload_pyomo: bool = False  # or else a worker's first run to need it pays for the import

    @classmethod
    def checked(
        cls,
        method: Any,
        config: SolverConfig,
        constraints: Constraints = None,
        unserved_penalty: float | None = None,
    ) -> "Settings":
        """Refuse wrong settings once, before any run."""
        hooks, penalty = load_hooks(constraints), checked_penalty(unserved_penalty)
        # Resolving loads the kernels, which takes a second that only the workers need to spend.
        surely_valid = method in OFFLINE_METHODS and not hooks
        name = method if surely_valid else resolve_method(method, hooks).name
        try:
            cloudpickle.dumps((method, hooks))
        except Exception as error:
            problem = f"the method or the constraints cannot be sent to a worker: {error}"
            raise InputError(problem) from None
        return cls(method, name, config, hooks, penalty)

    def load(self) -> None:
        """Do in this process what is start-up, and not part of a run."""
        if self.version != __version__:
            raise RspError(f"the worker has rsp {__version__}, and the batch {self.version}")
        resolve_method(self.method, self.hooks)
        if self.preload_pyomo:
            resolve_method("milp", [])

    @cached_property
    def digest(self) -> str | None:
        """None for a function or a policy object, whose behaviour no hash can pin down."""
        only_files = all(isinstance(hook, ConstraintFile) for hook in self.hooks)
        if not (isinstance(self.method, str) and only_files):
            return None
        facts = [
            self.version,
            self.method,
            self.config.model_dump() | {"name": self.config.label},
            solver_version(self.config.solver),
            hooks_hash(self.hooks),
            self.unserved_penalty,
            None if self.initial is None else self.initial.to_csv(index=False),
        ]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True, eq=False, slots=True)
class Task:
    input: Input
    settings: Settings

    def loaded(self) -> "Task":
        return replace(self, input=self.input.loaded())

    def execute(
        self, on_start: Callable[[str], object], on_progress: Callable[[Progress], object]
    ) -> Result:
        """Read and solve here. `on_start` gets the instance's name once it is read."""
        task, settings = self.loaded(), self.settings
        if task.input.instance is None:
            return task.unreadable()
        try:
            on_start(task.input.name)
            result = solve(
                task.input.instance,
                method=settings.method,
                solver=settings.config,
                constraints=settings.hooks,
                initial=settings.initial,
                unserved_penalty=settings.unserved_penalty,
                on_progress=on_progress,
            )
        except InputError as error:
            return task.failed("bad_input", str(error))
        except Exception as error:
            return task.failed("error", describe(error))
        return replace(result, **task._origin())

    def unreadable(self) -> Result:
        return self.failed("bad_input", self.input.problem or "")

    def failed(self, reason: StopReason, message: str, seconds: float | None = None) -> Result:
        """The row of a run that gave no result of its own."""
        settings, config, instance = self.settings, self.settings.config, self.input.instance
        return Result(
            instance=self.input.name,
            method=settings.method_name,
            solver=config.solver,
            status="no_solution" if reason == "interrupted" else "error",
            stop_reason=reason,
            message=message,
            seconds=seconds,
            configuration=config.label,
            time_limit=config.time_limit,
            target_gap=config.gap,
            threads=config.threads,
            seed=config.seed,
            unserved_penalty=settings.unserved_penalty,
            options=json.dumps(config.options, sort_keys=True),
            versions=provenance.versions(config.solver),
            instance_hash=None if instance is None else instance.content_hash,
            constraints_hash=hooks_hash(settings.hooks),
            **self._origin(),
        )

    def _origin(self) -> dict[str, Any]:
        return {
            "path": self.input.path,
            "file_hash": self.input.file_hash,
            "settings_hash": self.settings.digest,
        }


def describe(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "ran out of memory"
    return str(error) if isinstance(error, RspError) else f"{type(error).__name__}: {error}"
