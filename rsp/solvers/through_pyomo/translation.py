"""A program as a Pyomo model, and Pyomo's results as arrays."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from rsp.data.network import Floats
from rsp.errors import Stopped
from rsp.solvers.program import Job, Program


def as_model(job: Job, with_duals: bool) -> pyo.ConcreteModel:
    """Raises Stopped as soon as the job should stop."""
    program, model = job.program, pyo.ConcreteModel()
    model.column = pyo.Var(range(program.num_columns))
    columns = list(model.column.values())
    bounds = zip(_limits(program.lower), _limits(program.upper), strict=True)
    for column, integer, limits in zip(columns, program.integer.tolist(), bounds, strict=True):
        _stop_if_asked(job)
        column.domain, column.bounds = pyo.Integers if integer else pyo.Reals, limits
    if job.start is not None:
        for given in np.flatnonzero(~np.isnan(job.start)):
            columns[given].set_value(float(job.start[given]), skip_validation=True)

    def weighted(numbers: Any, weights: Any) -> LinearExpression:
        terms = zip(weights.tolist(), (columns[number] for number in numbers), strict=True)
        return LinearExpression([MonomialTermExpression(term) for term in terms])

    priced = np.flatnonzero(program.cost) if program.cost.any() else np.zeros(1, dtype=int)
    model.objective = pyo.Objective(expr=weighted(priced, program.cost[priced]) + program.offset)

    matrix, lower, upper = program.matrix, _limits(program.row_lower), _limits(program.row_upper)

    def row(_: pyo.ConcreteModel, number: int) -> Any:
        _stop_if_asked(job)
        own = slice(matrix.indptr[number], matrix.indptr[number + 1])
        if own.start == own.stop or (lower[number], upper[number]) == (None, None):
            return pyo.Constraint.Skip
        body = weighted(matrix.indices[own], matrix.data[own])
        if lower[number] == upper[number]:
            return body == lower[number]
        return lower[number], body, upper[number]

    model.row = pyo.Constraint(range(len(lower)), rule=row)
    if with_duals and not program.integer.any():
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def read_solution(
    model: pyo.ConcreteModel, results: Any, program: Program
) -> tuple[Floats | None, Floats | None]:
    """The values, unless they are only a relaxation's, and the duals of a linear program."""
    if not len(results.solution) or not results.solution(0).variable:
        return None, None
    for column in model.column.values():
        column.set_value(None)  # the start must not pass for a result
    results.solver.status = pyo.SolverStatus.ok  # or Pyomo warns of a plan kept at a limit
    model.solutions.load_from(results)
    # Interfaces leave out zeros, and columns that appear nowhere.
    values = np.array([column.value or 0.0 for column in model.column.values()])
    values = np.clip(values, program.lower, program.upper)
    if program.integer.any():
        whole = np.abs(values - np.round(values))[program.integer].max() <= 1e-4
        return values if whole else None, None
    if model.component("dual") is None:
        return values, None
    duals = np.zeros(len(program.row_lower))
    for number, row in model.row.items():
        duals[number] = model.dual.get(row) or 0.0
    return values, duals if len(model.dual) or not len(model.row) else None


def _limits(numbers: Floats) -> list[float | None]:
    return [None if math.isinf(number) else number for number in numbers.tolist()]


def _stop_if_asked(job: Job) -> None:
    if job.should_stop():
        raise Stopped
