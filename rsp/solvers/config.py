"""Solver settings, given by name or in a TOML file."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    ConfigDict,
    Field,
    StrictBool,
    StrictFloat,
    StrictInt,
    StrictStr,
    ValidationError,
)

from rsp.data.messages import describe
from rsp.data.schema import Id, Number, Record, Whole
from rsp.errors import InputError
from rsp.io.text import PathLike, read_text
from rsp.solvers.registry import PYOMO_PREFIX, backend, name_problem
from rsp.solvers.secrets import HIDDEN, is_secret, without_secrets

CONFIG_VERSION = 1


class SolverConfig(Record):
    """A solver and its settings; `options` holds the solver's own, by their native names."""

    model_config = ConfigDict(hide_input_in_errors=True)  # it may be a password

    version: Literal[1] = 1
    solver: StrictStr = "highs"
    name: Id | None = None
    time_limit: Annotated[Number, Field(ge=0)] | None = None
    gap: Annotated[Number, Field(ge=0, le=1)] = 0.0
    threads: Annotated[int, Field(ge=1, le=1024), Whole] = 1
    seed: Annotated[int, Field(ge=0, le=2_000_000_000), Whole] = 0
    options: dict[str, StrictBool | StrictInt | StrictFloat | StrictStr] = Field(
        default_factory=dict
    )

    @property
    def label(self) -> str:
        """The configuration's name in results: `name`, or else the solver's."""
        return self.name or self.solver

    def shown_options(self) -> dict[str, bool | int | float | str]:
        """The options as results record them: passwords and keys are replaced by `***`."""
        return {name: HIDDEN if is_secret(name) else value for name, value in self.options.items()}

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        for name, value in super().__repr_args__():
            yield name, self.shown_options() if name == "options" else value


def load_config(solver: PathLike | SolverConfig, **overrides: Any) -> SolverConfig:
    """The checked settings for a name, a file or a config; overrides that are not None win."""
    if isinstance(solver, SolverConfig):
        settings = solver.model_dump()
    elif str(solver).startswith(PYOMO_PREFIX):
        settings = {"solver": str(solver)}
    elif (problem := name_problem(str(solver).lower())) is None:
        settings = {"solver": str(solver).lower()}
    elif str(solver).lower().endswith(".toml") or Path(solver).is_file():
        settings = _read_file(Path(solver)).model_dump()
    else:
        raise InputError(problem)
    settings |= {key: value for key, value in overrides.items() if value is not None}
    if settings.get("time_limit") == float("inf"):
        settings["time_limit"] = None
    return _checked(settings)


def _read_file(path: Path) -> SolverConfig:
    try:
        settings = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}", path) from None
    if not settings:
        raise InputError('the file holds no settings; start with solver = "highs"', path)
    version = settings.get("version")
    if isinstance(version, int) and version > CONFIG_VERSION:
        raise InputError(f"version: {version} is newer than this rsp; upgrade rsp", path)
    return _checked({"name": path.stem} | settings, path)


def _checked(settings: dict[str, Any], source: Path | None = None) -> SolverConfig:
    try:
        config = SolverConfig.model_validate(settings)
    except ValidationError as error:
        raise InputError(map(_discreet, describe(error, SolverConfig)), source) from None
    if problem := name_problem(config.solver):
        raise InputError(f"solver: {problem}", source)
    if config.options and (problems := _option_problems(config)):
        raise InputError(problems, source)
    return config


def _discreet(problem: str) -> str:
    secret = any(map(is_secret, problem.partition(":")[0].split(".")))
    return problem.partition(", got ")[0] if secret else problem


def _option_problems(config: SolverConfig) -> list[str]:
    solver = backend(config.solver)
    reserved = {name.lower() for name in solver.RESERVED_OPTIONS}
    problems = []
    for name, value in config.options.items():
        if name.lower() in reserved:
            problem = "rsp sets this itself; use time_limit, gap, threads and seed above [options]"
        else:
            problem = solver.option_problem(name, value)
        if problem:
            problems.append(f"options.{name}: {without_secrets(problem, {name: value})}")
    return problems
