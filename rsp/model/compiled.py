"""A Pyomo model as arrays, and what the user changed in it."""

import hashlib
from dataclasses import dataclass

import numpy as np

from rsp.data.network import Bools, Floats, Ints
from rsp.data.plan import Plan
from rsp.model.flows import Flows
from rsp.model.indicators import Indicators
from rsp.model.layout import Variable
from rsp.solvers.program import Program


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
    custom_rows: Ints
    indicators: Indicators

    def plan(self, hops: Ints) -> Plan:
        flows = self.flows
        assert flows.channel is not None
        return Plan(flows.demand[hops], flows.epoch[hops], flows.arc[hops], flows.channel[hops])

    def hash_of_changes(self) -> str | None:
        """SHA-256 of what the user did to the model; None if nothing."""
        program, rows = self.program, self.custom_rows
        own_columns = np.union1d(self.flows.column, np.flatnonzero(self.maintenance_cost))
        bounded = (program.lower[own_columns] > 0).any() or (program.upper[own_columns] < 1).any()
        if not (len(rows) or bounded or self.objective_sign):
            return None
        own = program.matrix[rows]
        arrays = [own.data, own.indices, own.indptr, program.cost, program.integer]
        arrays += [program.row_lower[rows], program.row_upper[rows], program.lower, program.upper]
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
        exact = self.program.rounded(values[: len(self.variables)])
        self.indicators.settle(exact)
        for variable, value in zip(self.variables, exact.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
