"""A first plan under the user's constraints: start from one that breaks them, and pay for that."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from rsp.data.network import Ints
from rsp.data.plan import Plan
from rsp.data.rules import Rules
from rsp.methods.custom.improvement import Improver
from rsp.methods.exact.path_search import PathSearch
from rsp.methods.run import Run
from rsp.model.compiled import CompiledModel
from rsp.solvers.clock import Clock
from rsp.solvers.program import Program, Rows

_BREACH_PRICE = 100  # in setups of one link in every epoch
_SLACK_TOLERANCE = 1e-6


class ElasticRepair:
    """Neighbourhood search on the model with a priced slack in each of the user's rows."""

    def __init__(self, run: Run, rules: Rules, compiled: CompiledModel, start: Plan) -> None:
        self._compiled = compiled
        price = _BREACH_PRICE * (compiled.maintenance_cost.max(initial=0.0) or 1.0)
        program, self._slack_rows = _with_slacks(compiled, price * run.instance.epochs)
        self._slacks = slice(compiled.program.num_columns, program.num_columns)
        self._run = Run(run.instance, run.config, run.clock, objective_sign=1)
        self._run.step = 0.0
        self._search = PathSearch(self._run, program, compiled.flows, compiled.plan, rules, True)
        self._improver = Improver(self._search, compiled, rules)
        self._search.try_plan(start)

    @property
    def broken_rows(self) -> Ints:
        """Rows of the model that the current plan breaks; later numbers stand for bounds on x."""
        if self._search.best_values is None:
            return np.empty(0, dtype=np.int64)
        return self._slack_rows[self._search.best_values[self._slacks] > _SLACK_TOLERANCE]

    def repair(self, clock: Clock, patience: int) -> Plan | None:
        """A plan that breaks no row, unless `patience` searches in a row get no nearer."""
        run, idle = self._run, 0
        random = np.random.default_rng(run.config.seed + patience)
        while run.plan is not None and len(broken := self.broken_rows):
            if idle >= patience or clock.expired:
                return None
            columns = self._search.program.matrix[[random.choice(broken)]].indices
            focus = columns[columns < len(self._compiled.flows.column)]
            breach = self._breach()
            self._improver.step(run.plan, focus, None, clock)
            idle = 0 if self._breach() < breach - _SLACK_TOLERANCE else idle + 1
        return run.plan

    def _breach(self) -> float:
        values = self._search.best_values
        return 0.0 if values is None else float(values[self._slacks].sum())


def _with_slacks(compiled: CompiledModel, price: float) -> tuple[Program, Ints]:
    """The elastic program, and the row of each slack."""
    program, routes = compiled.program, compiled.flows.column
    bounded = routes[(program.lower[routes] > 0) | (program.upper[routes] < 1)]
    bounds = Rows()
    bounds.put(bounds.add(len(bounded), program.lower[bounded], program.upper[bounded]), bounded)
    elastic = np.append(compiled.custom_rows, len(program.row_lower) + np.arange(len(bounded)))
    program = program.with_rows(bounds)
    program.lower[bounded], program.upper[bounded] = 0, 1

    too_high = elastic[np.isfinite(program.row_upper[elastic])]
    too_low = elastic[np.isfinite(program.row_lower[elastic])]
    rows = np.concatenate([too_high, too_low])
    size = abs(program.matrix[rows]).max(axis=1).toarray() if len(rows) else np.empty(0)
    signs = np.repeat([-1.0, 1.0], [len(too_high), len(too_low)]) * np.where(size > 0, size, 1)
    slacks = sparse.csr_array(
        (signs, (rows, np.arange(len(rows)))), (len(program.row_lower), len(rows))
    )
    added = (0, len(rows))
    return replace(
        program,
        cost=np.pad(compiled.maintenance_cost, added, constant_values=price),
        lower=np.pad(program.lower, added),
        upper=np.pad(program.upper, added, constant_values=np.inf),
        integer=np.pad(program.integer, added),
        matrix=sparse.hstack([program.matrix, slacks], format="csr"),
        offset=0.0,
    ), rows
