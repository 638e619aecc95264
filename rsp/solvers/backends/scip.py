"""SCIP, through PySCIPOpt. Its search uses one thread, whatever `threads` allows."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import Any

import numpy as np
import pyscipopt as scip

from rsp.data.network import Floats
from rsp.errors import SolverError, suggestion
from rsp.solvers.options import HarmlessOptions
from rsp.solvers.program import Job, Outcome, Program

PACKAGE = "pyscipopt"
RESERVED_OPTIONS = (
    "limits/time", "limits/gap", "lp/threads", "randomization/randomseedshift", "misc/catchctrlc",
    "numerics/infinity",
)  # fmt: skip
is_harmless = HarmlessOptions(
    """
    heuristics/* branching/* nodeselection/* cutselection/* display/* table/* timing/* memory/*
    randomization/* estimation/* limits/* */freq */sepafreq */propfreq */priority */maxrounds*
    */maxprerounds */maxstallrounds* */maxcuts* */maxsepacuts* presolving/*restart* conflict/enable
    presolving/donot* misc/usesymmetry misc/allow*dualreds lp/*algorithm lp/pricing lp/presolving
    lp/scaling lp/solvefreq lp/*iterlim
    """,
    {"numerics/feastol": 1e-6, "numerics/dualfeastol": 1e-7},
)

_INFINITY = 1e20
_Event = scip.SCIP_EVENTTYPE
_WATCHED = [
    _Event.BESTSOLFOUND,
    _Event.DUALBOUNDIMPROVED,
    _Event.PRESOLVEROUND,
    _Event.NODEFOCUSED,
    _Event.LPSOLVED,
]


def describe() -> str:
    return "open source, no size limit"


def option_problem(name: str, value: Any) -> str | None:
    with _empty_model() as model:
        defaults = model.getParams()
        if name not in defaults:
            return f"SCIP has no such parameter{suggestion(name, defaults)}"
        # PySCIPOpt would convert a value of another type, and so change it.
        kind = type(defaults[name])
        if type(value) is not kind and (type(value), kind) != (int, float):
            return f"must be of type {kind.__name__}; got {value!r}"
        try:
            model.setParam(name, value)
        except (ValueError, TypeError, OverflowError):
            return f"SCIP refuses the value {value!r}"
    return None


def solve(job: Job) -> Outcome:
    deadline = time.perf_counter() + job.time_limit
    with _empty_model() as model:
        columns, rows = _load(model, job)
        if job.should_stop():
            return Outcome("stopped")
        is_mip = bool(job.program.integer.any())
        settings = {
            "limits/time": np.clip(deadline - time.perf_counter(), 0, _INFINITY),
            "limits/gap": job.gap,
            "limits/totalnodes": -1 if job.node_limit is None else job.node_limit,
            "lp/threads": min(job.threads, 64),
            "randomization/randomseedshift": job.seed,
            "misc/catchctrlc": False,
        }
        model.setParams(settings | job.options)
        if not is_mip:  # SCIP has duals only for the program as it was given
            model.setPresolve(scip.SCIP_PARAMSETTING.OFF)
            model.setHeuristics(scip.SCIP_PARAMSETTING.OFF)
            model.disablePropagation()
            model.setParams({"lp/disablecutoff": 1, "misc/scaleobj": False})
        if job.start is not None:
            start = model.createPartialSol()
            for given in np.flatnonzero(~np.isnan(job.start)):
                model.setSolVal(start, columns[given], job.start[given])
            model.addSol(start)

        def watch(model: scip.Model, event: Any) -> None:
            if event.getType() == _Event.BESTSOLFOUND:
                job.report_solution(_best_values(model, columns))
            elif is_mip and event.getType() in (_Event.NODEFOCUSED, _Event.LPSOLVED):
                # Not at DUALBOUNDIMPROVED: while a node is cut off, that value can be too high.
                job.report_bound(min(model.getDualbound(), model.getPrimalbound()))
            if job.should_stop() and model.getStage() != scip.SCIP_STAGE.INITSOLVE:
                model.interruptSolve()

        model.attachEventHandlerCallback(watch, _WATCHED)
        try:
            model.optimizeNogil()
        except MemoryError:
            raise
        except Exception as error:  # PySCIPOpt has no exception class of its own
            raise SolverError(f"SCIP failed: {error}") from None
        outcome = _outcome(model, columns, job.program)
        if is_mip or outcome.status == "infeasible":
            return outcome
        return Outcome(outcome.status, outcome.values, duals=_duals(model, rows))


@contextmanager
def _empty_model() -> Iterator[scip.Model]:
    model = scip.Model()
    model.hideOutput()
    try:
        yield model
    finally:
        model.free()


def _load(model: scip.Model, job: Job) -> tuple[list[scip.Variable], list[scip.Constraint]]:
    """This is slow, so it breaks off when the job should stop."""

    def finite(limits: Floats) -> list[float]:
        return np.clip(limits, -_INFINITY, _INFINITY).tolist()

    program = job.program
    kinds = np.where(program.integer, "I", "C").tolist()
    described = kinds, finite(program.lower), finite(program.upper), program.cost.tolist()
    wanted = takewhile(lambda _: not job.should_stop(), zip(*described, strict=True))
    columns = [model.addVar("", *column) for column in wanted]
    model.addObjoffset(program.offset)
    matrix, nothing = program.matrix, scip.Expr()
    starts, indices, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    sides = zip(finite(program.row_lower), finite(program.row_upper), strict=True)
    rows = []
    for number, (lower, upper) in enumerate(sides):
        if job.should_stop():
            break
        rows.append(model.addCons(scip.ExprCons(nothing, lower, upper)))
        for entry in range(starts[number], starts[number + 1]):
            model.addCoefLinear(rows[-1], columns[indices[entry]], values[entry])
    return columns, rows


def _duals(model: scip.Model, rows: list[scip.Constraint]) -> Floats | None:
    if model.getStatus() != "optimal":
        return None
    return np.array([model.getDualsolLinear(row) for row in rows], dtype=float)


def _best_values(model: scip.Model, columns: list[scip.Variable]) -> Floats:
    best = model.getBestSol()
    return np.array([model.getSolVal(best, column) for column in columns])


def _outcome(model: scip.Model, columns: list[scip.Variable], program: Program) -> Outcome:
    status = model.getStatus()
    if status == "infeasible" or (status == "inforunbd" and not program.could_be_unbounded()):
        return Outcome("infeasible", bound=math.inf)
    if status in ("inforunbd", "unbounded", "unknown"):
        raise SolverError(f"SCIP ended with the status {status!r}")
    values = _best_values(model, columns) if model.getNSols() else None
    solved = status in ("optimal", "gaplimit")
    return Outcome("solved" if solved else "stopped", values, model.getDualbound())
