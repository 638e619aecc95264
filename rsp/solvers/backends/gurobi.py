"""Gurobi, through gurobipy."""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from rsp.data.network import Ints
from rsp.errors import SizeLimitError, SolverError, suggestion
from rsp.solvers.gurobi_licence import LICENCE_SETTINGS, environment, precedes_start
from rsp.solvers.options import HarmlessOptions
from rsp.solvers.program import Job, Outcome, Program
from rsp.solvers.secrets import is_secret

PACKAGE = "gurobipy"
RESERVED_OPTIONS = ("TimeLimit", "MIPGap", "Threads", "Seed", "Cutoff")
is_harmless = HarmlessOptions(
    LICENCE_SETTINGS
    + """
    *Cuts *Passes *Focus *Limit *Method *Heur* Heuristics RINS SubMIPNodes MinRelNodes ZeroObjNodes
    ImproveStart* PartitionPlace BranchDir VarBranch Symmetry Disconnected DegenMoves Presolve
    PreDual PreDepRow PreSparsify PreCrush Aggregate AggFill DualReductions SimplexPricing Sifting
    NormAdjust Quad ScaleFlag NetworkAlg LPWarmStart BarOrder BarCorrectors BarHomogeneous
    CrossoverBasis ConcurrentMIP ConcurrentJobs DistributedMIPJobs Worker* Nodefile* OutputFlag
    LogFile LogToConsole DisplayInterval ResultFile SolFiles MIPGapAbs BestObjStop BestBdStop
    """,
    {"FeasibilityTol": 1e-6, "IntFeasTol": 1e-5, "OptimalityTol": 1e-6, "BarConvTol": 1e-8},
)

_FREE_LICENCE_SIZE = 2_000
_STOPPED = (
    GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.ITERATION_LIMIT, GRB.SOLUTION_LIMIT, GRB.INTERRUPTED,
    GRB.WORK_LIMIT, GRB.MEM_LIMIT, GRB.USER_OBJ_LIMIT, GRB.SUBOPTIMAL,
)  # fmt: skip


def describe() -> str:
    try:
        with _empty_model({}, only_asking=True) as model:
            model.addMVar(_FREE_LICENCE_SIZE + 1)
            _optimize(model)
    except SizeLimitError:
        return f"size-limited licence: at most {_FREE_LICENCE_SIZE:,} variables and rows"
    return "full licence"


def option_problem(name: str, value: Any) -> str | None:
    known = {key.lower(): key for key in dir(GRB.Param) if not key.startswith("_")}
    if name.lower() not in known:
        return f"Gurobi has no such parameter{suggestion(name, known.values())}"
    return _value_problem(name, value)


@lru_cache(typed=True)
def _value_problem(name: str, value: Any) -> str | None:
    """Asks an environment that is never started, and so needs no licence."""
    refusal = "Gurobi refuses the value" + ("" if is_secret(name) else f" {value!r}")
    with gp.Env(empty=True) as unstarted:
        unstarted.setParam("OutputFlag", 0)
        unstarted.setParam("LogToConsole", 0)
        try:
            if name.lower() != "logtoconsole":
                unstarted.setParam(name, value)
        except (gp.GurobiError, TypeError, ValueError, AttributeError, OverflowError):
            return refusal
        # Gurobi cuts a fraction off without an error.
        if isinstance(value, float) and unstarted.getParam(name) != value:
            return refusal
    return None


def solve(job: Job) -> Outcome:
    deadline = time.perf_counter() + job.time_limit
    is_mip = bool(job.program.integer.any())
    with _empty_model(job.options) as model:
        columns, row_of = _load(model, job.program)
        settings = {
            "TimeLimit": max(0.0, deadline - time.perf_counter()),
            "MIPGap": job.gap,
            "Threads": job.threads,
            "Seed": job.seed,
            "NodeLimit": math.inf if job.node_limit is None else job.node_limit,
        }
        for name, value in (settings | job.options).items():
            if not precedes_start(name, value):
                model.setParam(name, value)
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
        values = np.array(columns.X) if model.SolCount else None
        bound, duals = -math.inf, None
        with suppress(AttributeError, gp.GurobiError):  # a solve that stopped early has neither
            if is_mip:
                bound = model.ObjBound
            else:
                prices = model.getAttr("Pi") if len(row_of) else []
                duals = np.bincount(row_of, prices, len(job.program.row_lower)).astype(float)
        return Outcome("solved" if solved else "stopped", values, bound, duals)


@contextmanager
def _empty_model(options: Mapping[str, Any], only_asking: bool = False) -> Iterator[gp.Model]:
    """With Gurobi's defaults: of a gurobi.env file, only the licence settings count."""
    try:
        with environment(options, only_asking) as shared, gp.Model(env=shared) as model:
            model.resetParams()
            model.setParam("OutputFlag", 0)
            yield model
    except gp.GurobiError as error:
        raise SolverError(f"Gurobi failed: {error}") from None


def _load(model: gp.Model, program: Program) -> tuple[gp.MVar, Ints]:
    """The columns, and for each of Gurobi's rows our own: a range takes two."""
    kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
    columns = model.addMVar(program.num_columns, program.lower, program.upper, program.cost, kinds)
    model.ObjCon = program.offset
    lower, upper = program.row_lower, program.row_upper
    row_of = np.empty(0, dtype=np.int64)
    for sense, rows, side in (
        ("=", lower == upper, lower),
        (">", (lower != upper) & np.isfinite(lower), lower),
        ("<", (lower != upper) & np.isfinite(upper), upper),
    ):
        if rows.any():
            model.addMConstr(program.matrix[rows], columns, sense, side[rows])
            row_of = np.append(row_of, np.flatnonzero(rows))
    model.update()
    if model.NumNZs != program.matrix[row_of].count_nonzero():
        raise SolverError("Gurobi dropped coefficients of the model that it finds too small")
    return columns, row_of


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
