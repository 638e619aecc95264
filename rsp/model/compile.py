"""Turn a Pyomo model, with whatever the user did to it, into arrays.

Pyomo's own compiler cannot be stopped at a deadline, and drops fixed variables that a plan needs.
"""

import hashlib
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.component import ActiveComponent
from pyomo.repn import generate_standard_repn
from scipy import sparse

from rsp.clock import Clock
from rsp.errors import SolverError
from rsp.milp.flows import Flows
from rsp.model.layout import Layout, Variable, layout_of, paced
from rsp.network import Bools, Floats, Ints
from rsp.plan import Plan
from rsp.solvers.program import Program

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


@dataclass(frozen=True, eq=False)
class CompiledModel:
    """`objective_sign` is None while the objective is the cost, and -1 if it is maximised."""

    program: Program
    flows: Flows
    variables: list[Variable]
    objective_sign: int | None
    maintenance_cost: Floats  # by column
    rows_by_name: dict[str, Ints]
    custom_names: list[str]

    def plan(self, hops: Ints) -> Plan:
        flows = self.flows
        assert flows.channel is not None
        return Plan(flows.demand[hops], flows.epoch[hops], flows.arc[hops], flows.channel[hops])

    @property
    def custom_rows(self) -> Ints:
        own = (self.rows_by_name[name] for name in self.custom_names)
        return np.concatenate([np.empty(0, dtype=np.int64), *own])

    def hash_of_changes(self) -> str | None:
        """SHA-256 of what the user did to the model; None if nothing."""
        program, rows, routes = self.program, self.custom_rows, self.flows.column
        bounded = (program.lower[routes] > 0).any() or (program.upper[routes] < 1).any()
        if not (len(rows) or bounded or self.objective_sign):
            return None
        own = program.matrix[rows]
        arrays = [
            own.data,
            own.indices,
            own.indptr,
            program.row_lower[rows],
            program.row_upper[rows],
        ]
        arrays += [program.cost, program.lower, program.upper, program.integer]
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()

    def forbidden_flows(self) -> Bools:
        """The x that their bounds, or one of the user's rows by itself, hold at 0."""
        program, rows = self.program, self.custom_rows
        forbidden = program.upper < 0.5
        for sign, sides in ((1, program.row_upper), (-1, program.row_lower)):
            entries = (sign * program.matrix[rows]).tocoo()
            entries.eliminate_zeros()
            row, column, weight = entries.row, entries.col, entries.data
            at_least = weight * np.where(weight > 0, program.lower[column], program.upper[column])
            room = sign * sides[rows] - np.bincount(row, at_least, len(rows))
            too_heavy = (weight > 0) & (weight * (1 - 1e-4) > room[row] + 1e-6)
            forbidden[column[too_heavy & (program.lower[column] == 0)]] = True
        return forbidden[self.flows.column]

    def load(self, values: Floats) -> None:
        """Write a solution into the model's variables."""
        own = values[: len(self.variables)]
        exact = np.where(self.program.integer, np.round(own), own) + 0.0
        for variable, value in zip(self.variables, exact.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


class _Columns:
    """Numbers variables as they appear; x comes first, in its own order."""

    def __init__(self, first: list[Variable]) -> None:
        self.variables = first
        self.position = {id(variable): index for index, variable in enumerate(first)}

    def linear(self, expression: Any, owner: Any) -> tuple[list[int], Any, float]:
        """The columns, coefficients and constant of an expression."""
        try:
            form = generate_standard_repn(expression, quadratic=False)
        except (ValueError, TypeError, ArithmeticError) as error:
            raise SolverError(f"{owner.name} cannot be evaluated: {error}") from None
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
    with PauseGC(), clock.timing("build"):
        columns = _Columns(list(model.x.values()))
        priced, prices, offset = columns.linear(objective.expr, objective)
        matrix, row_lower, row_upper, rows_by_name = _rows(model, columns, clock)
        variables = columns.variables
        cost = np.zeros(len(variables))
        cost[priced] = prices
        bounds = [(v.value, v.value) if v.fixed else v.bounds for v in paced(variables, clock)]
        lower, upper = np.array(bounds, dtype=float).reshape(-1, 2).T
        sense = int(objective.sense)
        program = Program(
            cost=sense * cost,
            lower=np.where(np.isnan(lower), -np.inf, lower),
            upper=np.where(np.isnan(upper), np.inf, upper),
            integer=np.array([v.is_integer() for v in paced(variables, clock)], dtype=bool),
            matrix=matrix,
            row_lower=row_lower,
            row_upper=row_upper,
            offset=sense * float(offset),
        )
        program.check_numbers()
        route_columns = np.arange(len(layout.cells))
        if len(model.x) != len(route_columns) or not program.integer[route_columns].all():
            raise SolverError("model.x must keep all its members, and stay binary")
        maintenance = _maintenance_cost(layout, columns)
        demand, arc, epoch, channel = layout.cells.T
        return CompiledModel(
            program=program,
            flows=Flows(layout.instance.network, route_columns, demand, epoch, arc, channel),
            variables=variables,
            objective_sign=None if _is_cost(layout, program, maintenance, columns) else sense,
            maintenance_cost=maintenance,
            rows_by_name=rows_by_name,
            custom_names=[name for name in rows_by_name if name not in layout.own_rows],
        )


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
        lower, body, upper = row.to_bounded_expression()
        own_columns, own_coefficients, constant = columns.linear(body, row)
        indices += own_columns
        coefficients += own_coefficients
        rows_of[row.parent_component()].append(len(sides))
        starts.append(len(indices))
        lower = -math.inf if lower is None else pyo.value(lower)
        upper = math.inf if upper is None else pyo.value(upper)
        sides.append((lower - constant, upper - constant))
    arrays = (np.array(coefficients, float), np.array(indices, np.int64), np.array(starts))
    matrix = sparse.csr_array(arrays, shape=(len(sides), len(columns.variables)))
    row_lower, row_upper = np.array(sides, dtype=float).reshape(-1, 2).T.copy()
    by_name = {family.name: np.array(rows) for family, rows in rows_of.items()}
    return matrix, row_lower, row_upper, by_name


def _maintenance_cost(layout: Layout, columns: _Columns) -> Floats:
    cost, position = np.zeros(len(columns.variables)), columns.position
    for price, variables in layout.cost_terms:
        paid = [position[id(v)] for v in variables if not v.fixed and id(v) in position]
        np.add.at(cost, np.array(paid, dtype=np.int64), price)
    return cost


def _is_cost(layout: Layout, program: Program, maintenance: Floats, columns: _Columns) -> bool:
    priced = [(price, v) for price, variables in layout.cost_terms if price for v in variables]
    return (
        all(v.fixed or id(v) in columns.position for _, v in priced)
        and math.isclose(program.offset, sum(price * v.value for price, v in priced if v.fixed))
        and np.allclose(program.cost, maintenance, rtol=1e-14, atol=0)
    )
