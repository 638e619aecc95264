"""Turn a Pyomo model, with whatever the user did to it, into arrays."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException, PyomoException
from pyomo.common.gc_manager import PauseGC
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from rsp.errors import SolverError
from rsp.milp.flows import Flows
from rsp.model.layout import Layout, Variable, layout_of
from rsp.network import Floats, Ints
from rsp.plan import Plan
from rsp.solvers.program import Program


@dataclass(frozen=True, eq=False)
class CompiledModel:
    """`objective_sign` is None while the objective is the cost, and -1 if it is maximised."""

    program: Program
    flows: Flows
    variables: list[Variable]
    objective_sign: int | None
    custom_rows: dict[str, list[int]]

    def plan(self, hops: Ints) -> Plan:
        flows = self.flows
        assert flows.channel is not None
        return Plan(flows.demand[hops], flows.epoch[hops], flows.arc[hops], flows.channel[hops])

    def load(self, values: Floats) -> None:
        """Write a solution into the model's variables."""
        count = len(self.variables)
        exact = np.where(self.program.integer, np.round(values[:count]), values[:count]) + 0.0
        for variable, value in zip(self.variables, exact.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


class ContradictionError(Exception):
    """A constraint is false whatever the variables; the text names it."""


def compile_model(model: pyo.ConcreteModel) -> CompiledModel:
    layout = layout_of(model)
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise SolverError(
            f"the model has {len(objectives)} active objectives, not one; to use your own, set "
            "model.objective.expr or call model.objective.deactivate()"
        )
    with PauseGC():
        # Fixed variables become columns with equal bounds, so that plans still see them.
        fixed = [variable for variable in model.component_data_objects(pyo.Var) if variable.fixed]
        if unset := [variable.name for variable in fixed if variable.value is None]:
            raise SolverError(f"the variable {unset[0]} is fixed, but has no value")
        as_columns = [variable for variable in fixed if variable.parent_component() is model.x]
        for variable in as_columns:
            variable.unfix()
        try:
            form = LinearStandardFormCompiler().write(
                model, format=StandardFormFormat.MIXED_STANDARD_FORM
            )
        except InfeasibleConstraintException as error:
            raise ContradictionError(str(error)) from None
        except (ValueError, PyomoException) as error:
            raise SolverError(f"rsp solves linear models only. {error}") from None
        finally:
            for variable in as_columns:
                variable.fix(skip_validation=True)

        variables = list(form.columns)
        position = {id(variable): index for index, variable in enumerate(variables)}
        for x in model.x.values():
            if position.setdefault(id(x), len(variables)) == len(variables):
                variables.append(x)
        program = _program(form, variables)
        column = np.array([position[id(x)] for x in model.x.values()], dtype=np.int64)
        if len(column) != len(layout.cells) or not program.integer[column].all():
            raise SolverError("model.x must keep all its members, and stay binary")
        demand, arc, epoch, channel = layout.cells.T
        return CompiledModel(
            program=program,
            flows=Flows(layout.instance.network, column, demand, epoch, arc, channel),
            variables=variables,
            objective_sign=None
            if _is_cost(layout, program, position)
            else int(objectives[0].sense),
            custom_rows=_custom_rows(layout, form.rows),
        )


def _program(form: Any, variables: list[Variable]) -> Program:
    count = len(variables)
    limits = [(v.value, v.value) if v.fixed else v.bounds for v in variables]
    lower, upper = np.array(limits, dtype=float).reshape(-1, 2).T
    matrix = sparse.csr_array(form.A)
    matrix.resize(matrix.shape[0], count)
    sense = np.array([row.bound_type for row in form.rows])
    sides = np.array(form.rhs, dtype=float)
    cost = form.c.toarray()[0].astype(float)
    return Program(
        cost=np.pad(cost, (0, count - len(cost))),
        lower=np.where(np.isnan(lower), -np.inf, lower),
        upper=np.where(np.isnan(upper), np.inf, upper),
        integer=np.array([variable.is_integer() for variable in variables], dtype=bool),
        matrix=matrix.astype(float),
        row_lower=np.where(sense <= 0, sides, -np.inf),
        row_upper=np.where(sense >= 0, sides, np.inf),
        offset=float(form.c_offset[0]),
    )


def _is_cost(layout: Layout, program: Program, position: dict[int, int]) -> bool:
    expected = np.zeros(program.num_columns)
    for price, variables in layout.cost_terms:
        columns = [position[id(variable)] for variable in variables if id(variable) in position]
        if price and any(id(v) not in position and (v.value or not v.fixed) for v in variables):
            return False
        np.add.at(expected, np.array(columns, dtype=np.int64), price)
    return program.offset == 0 and np.allclose(program.cost, expected, rtol=1e-14, atol=0)


def _custom_rows(layout: Layout, rows: list[Any]) -> dict[str, list[int]]:
    by_component = defaultdict(list)
    for index, row in enumerate(rows):
        by_component[row.constraint.parent_component()].append(index)
    named = {component.name: indices for component, indices in by_component.items()}
    return {name: indices for name, indices in named.items() if name not in layout.own_components}
