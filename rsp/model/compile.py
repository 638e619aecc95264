"""Turn a Pyomo model, with whatever the user did to it, into arrays.

Pyomo's own compiler cannot be stopped at a deadline, and drops fixed variables that a plan needs.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.component import ActiveComponent
from pyomo.repn import generate_standard_repn
from scipy import sparse

from rsp.data.network import Bools, Floats, Ints
from rsp.errors import SolverError
from rsp.model.compiled import CompiledModel
from rsp.model.flows import Flows
from rsp.model.indicators import Indicators
from rsp.model.layout import Layout, Variable, layout_of, paced
from rsp.solvers.clock import Clock
from rsp.solvers.program import Program

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_EVALUATION_ERRORS = (ValueError, TypeError, ArithmeticError, PyomoException)


class _Columns:
    """Numbers variables as they appear, after the given first ones."""

    def __init__(self, first: list[Variable]) -> None:
        self.variables = list(first)
        self.position = {id(variable): index for index, variable in enumerate(first)}

    def linear(self, expression: Any, owner: Any) -> tuple[list[int], Any, float]:
        """The columns, coefficients and constant of an expression."""
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise SolverError(f"{owner.name} is not linear; rsp solves linear models only")
        columns = []
        for variable in form.linear_vars:
            columns.append(self.position.setdefault(id(variable), len(self.variables)))
            if columns[-1] == len(self.variables):
                self.variables.append(variable)
        return columns, form.linear_coefs, form.constant


def compile_model(model: pyo.ConcreteModel, clock: Clock) -> CompiledModel:
    layout, objective = layout_of(model), _only_objective(model)
    routes = len(layout.cells)
    if model.component("x") is None or len(model.x) != routes:
        raise SolverError("model.x must keep all its members")
    with PauseGC(), clock.timing("build"):
        own = [*model.x.values(), *layout.priced_variables]
        columns = _Columns(own)
        with _as_columns(own):
            try:
                priced, prices, offset = columns.linear(objective.expr, objective)
            except _EVALUATION_ERRORS as error:
                raise SolverError(f"{objective.name} cannot be evaluated: {error}") from None
            matrix, row_lower, row_upper, rows_by_name = _rows(model, columns, clock)
        sense, cost = int(objective.sense), np.zeros(len(columns.variables))
        cost[priced] = prices
        lower, upper, integer = _domains(columns.variables, clock)
        program = Program(
            sense * cost, lower, upper, integer, matrix, row_lower, row_upper, sense * float(offset)
        )
        program.check_numbers()
        if not integer[:routes].all() or (upper[:routes] > 1).any() or (lower[:routes] < 0).any():
            raise SolverError("model.x must stay binary")

        custom_names = [name for name in rows_by_name if name not in layout.own_rows]
        custom_rows = np.concatenate([np.empty(0, int), *(rows_by_name[n] for n in custom_names)])
        families = {name: rows_by_name[name] for name in rows_by_name if name in layout.own_rows}
        indicators = Indicators.of(program, families, routes)
        program = program.with_rows(indicators.exact_rows(program, custom_rows))
        maintenance = _maintenance_cost(layout, columns)
        is_cost = offset == 0 and np.allclose(program.cost, maintenance, rtol=1e-14, atol=0)
        demand, arc, epoch, channel = layout.cells.T
        return CompiledModel(
            program=program.with_small_rows_scaled_up(),
            flows=Flows(layout.instance.network, np.arange(routes), demand, epoch, arc, channel),
            variables=columns.variables,
            objective_sign=None if is_cost and sense == 1 else sense,
            maintenance_cost=maintenance,
            rows_by_name=rows_by_name,
            custom_names=custom_names,
            custom_rows=custom_rows,
            indicators=indicators,
        )


@contextmanager
def _as_columns(variables: list[Variable]) -> Iterator[None]:
    """Keep fixed variables in the rows, where Pyomo would fold them into constants."""
    fixed = [variable for variable in variables if variable.fixed]
    for variable in fixed:
        variable.fixed = False
    try:
        yield
    finally:
        for variable in fixed:
            variable.fixed = True


def _domains(variables: list[Variable], clock: Clock) -> tuple[Floats, Floats, Bools]:
    bounds, integer = [], []
    for variable in paced(variables, clock):
        integer.append(variable.is_integer())
        if not (integer[-1] or variable.is_continuous()):
            raise SolverError(f"the domain of {variable.name} is neither integer nor continuous")
        try:
            bounds.append((pyo.value(variable),) * 2 if variable.fixed else variable.bounds)
        except _EVALUATION_ERRORS as error:
            raise SolverError(f"{variable.name} cannot be evaluated: {error}") from None
    lower, upper = np.array(bounds, dtype=float).reshape(-1, 2).T
    lower, upper = (
        np.where(np.isnan(lower), -np.inf, lower),
        np.where(np.isnan(upper), np.inf, upper),
    )
    return lower, upper, np.array(integer, dtype=bool)


def _only_objective(model: pyo.ConcreteModel) -> Any:
    for component in model.component_objects(active=True):
        if isinstance(component, ActiveComponent) and component.ctype not in _UNDERSTOOD:
            raise SolverError(
                f"{component.name} is a {component.ctype.__name__}; rsp solves linear models "
                "only, so transform it into linear constraints first"
            )
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise SolverError(
            f"the model has {len(objectives)} active objectives, not one; to use your own, set "
            "model.objective.expr or call model.objective.deactivate()"
        )
    return objectives[0]


def _rows(
    model: pyo.ConcreteModel, columns: _Columns, clock: Clock
) -> tuple[sparse.csr_array, Floats, Floats, dict[str, Ints]]:
    indices: list[int] = []
    coefficients: list[float] = []
    starts = [0]
    sides: list[tuple[float, float]] = []
    rows_of = defaultdict(list)
    for row in paced(model.component_data_objects(pyo.Constraint, active=True), clock):
        try:
            lower, body, upper = row.to_bounded_expression()
            own_columns, own_coefficients, constant = columns.linear(body, row)
            lower = -math.inf if lower is None else pyo.value(lower)
            upper = math.inf if upper is None else pyo.value(upper)
        except _EVALUATION_ERRORS as error:
            raise SolverError(f"{row.name} cannot be evaluated: {error}") from None
        indices += own_columns
        coefficients += own_coefficients
        rows_of[row.parent_component()].append(len(sides))
        starts.append(len(indices))
        sides.append((lower - constant, upper - constant))
    arrays = (np.array(coefficients, float), np.array(indices, np.int64), np.array(starts))
    matrix = sparse.csr_array(arrays, shape=(len(sides), len(columns.variables)))
    row_lower, row_upper = np.array(sides, dtype=float).reshape(-1, 2).T.copy()
    by_name = {family.name: np.array(rows) for family, rows in rows_of.items()}
    return matrix, row_lower, row_upper, by_name


def _maintenance_cost(layout: Layout, columns: _Columns) -> Floats:
    cost, position = np.zeros(len(columns.variables)), columns.position
    for price, variables in layout.cost_terms:
        paid = [position[id(v)] for v in variables]
        np.add.at(cost, np.array(paid, dtype=np.int64), price)
    return cost
