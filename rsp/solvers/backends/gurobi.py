"""Gurobi, through gurobipy."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from rsp.errors import SizeLimitError, SolverError, suggestion
from rsp.solvers.program import Job, Outcome, Program

PACKAGE = "gurobipy"
RESERVED_OPTIONS = ("TimeLimit", "MIPGap", "Threads", "Seed", "Cutoff")

_FREE_LICENCE_SIZE = 2_000
_STOPPED = (
    GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.ITERATION_LIMIT, GRB.SOLUTION_LIMIT, GRB.INTERRUPTED,
    GRB.WORK_LIMIT, GRB.MEM_LIMIT, GRB.USER_OBJ_LIMIT, GRB.SUBOPTIMAL,
)  # fmt: skip


def describe() -> str:
    try:
        with _empty_model() as model:
            model.addMVar(_FREE_LICENCE_SIZE + 1)
            _optimize(model)
    except SizeLimitError:
        return f"size-limited licence: at most {_FREE_LICENCE_SIZE:,} variables and rows"
    return "full licence"


def option_problem(name: str, value: Any) -> str | None:
    known = {key.lower(): key for key in dir(GRB.Param) if not key.startswith("_")}
    if name.lower() not in known:
        return f"Gurobi has no such parameter{suggestion(name, known.values())}"
    with _empty_model() as model:
        try:
            model.setParam(name, value)
        except (gp.GurobiError, TypeError, ValueError):
            return f"Gurobi refuses the value {value!r}"
        # Gurobi moves a value that is out of range to the nearest end, without an error.
        _, kind, taken, lowest, highest, _ = model.getParamInfo(name)
        if kind is not str and taken != value:
            return f"must be of type {kind.__name__}, from {lowest} to {highest}; got {value!r}"
    return None


def solve(job: Job) -> Outcome:
    is_mip = bool(job.program.integer.any())
    with _empty_model() as model:
        settings = {
            "TimeLimit": job.time_limit,
            "MIPGap": job.gap,
            "Threads": job.threads,
            "Seed": job.seed,
            "NodeLimit": math.inf if job.node_limit is None else job.node_limit,
        }
        for name, value in (settings | job.options).items():
            model.setParam(name, value)
        columns = _load(model, job.program)
        if job.start is not None:
            columns.Start = np.where(np.isnan(job.start), GRB.UNDEFINED, job.start)

        def watch(model: gp.Model, where: int) -> None:
            if where == GRB.Callback.MIPSOL:
                job.report_solution(model.cbGetSolution(columns))
            elif where == GRB.Callback.MIP:
                job.report_bound(model.cbGet(GRB.Callback.MIP_OBJBND))
            if job.should_stop():
                model.terminate()

        _optimize(model, watch)
        status = model.Status
        if status == GRB.INF_OR_UNBD and not job.program.could_be_unbounded():
            status = GRB.INFEASIBLE
        if status == GRB.INFEASIBLE:
            return Outcome("infeasible", bound=math.inf)
        if status in (GRB.INF_OR_UNBD, GRB.UNBOUNDED):
            raise SolverError("Gurobi finds the model unbounded or infeasible")
        if status != GRB.OPTIMAL and status not in _STOPPED:
            raise SolverError(f"Gurobi ended with status code {status}")
        solved = status == GRB.OPTIMAL
        bound = model.ObjVal if solved else -math.inf
        if is_mip:
            bound = getattr(model, "ObjBound", -math.inf)
        values = np.array(columns.X) if model.SolCount else None
        return Outcome("solved" if solved else "stopped", values, bound)


@contextmanager
def _empty_model() -> Iterator[gp.Model]:
    """A model in an environment of its own, so that the licence is released afterwards."""
    try:
        with gp.Env(params={"OutputFlag": 0}) as environment, gp.Model(env=environment) as model:
            yield model
    except gp.GurobiError as error:
        raise SolverError(f"Gurobi failed: {error}") from None


def _load(model: gp.Model, program: Program) -> gp.MVar:
    kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
    columns = model.addMVar(program.num_columns, program.lower, program.upper, program.cost, kinds)
    model.ObjCon = program.offset
    lower, upper = program.row_lower, program.row_upper
    for sense, rows, side in (
        ("=", lower == upper, lower),
        (">", (lower != upper) & np.isfinite(lower), lower),
        ("<", (lower != upper) & np.isfinite(upper), upper),
    ):
        if rows.any():
            model.addMConstr(program.matrix[rows], columns, sense, side[rows])
    return columns


def _optimize(model: gp.Model, callback: Any = None) -> None:
    try:
        model.optimize(callback)
    except gp.GurobiError as error:
        if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise
        raise SizeLimitError(
            f"Gurobi refused the model: it has {model.NumVars:,} variables and "
            f"{model.NumConstrs:,} rows, and the size-limited licence that comes with pip allows "
            f"{_FREE_LICENCE_SIZE:,} of each. Use --solver highs, or install a full licence "
            "(free for academic use) and point GRB_LICENSE_FILE at it"
        ) from None
