"""Solve a flow program, cutting loops off until its solution is a set of simple paths."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from rsp.data.network import Bools, Floats, Ints
from rsp.data.plan import Plan
from rsp.data.rules import Rules
from rsp.errors import SolverError
from rsp.methods.exact.loops import LoopCutter
from rsp.methods.run import Run
from rsp.model.flows import Flows
from rsp.solvers.clock import Clock
from rsp.solvers.program import Outcome, Program, Rows
from rsp.solvers.restriction import restrict
from rsp.solvers.runner import FEASIBILITY_TOLERANCE, cost_doubt, cost_unit, solve_program

Ending = Literal["solved", "infeasible", "stopped"]


class PathSearch:
    """Offers the plans that it finds to `run`. Cuts stay from one solve to the next.

    `to_plan` turns flows in hop order into a plan. With `rules`, a plan must fit them exactly,
    not only within the solver's tolerance. If `customised`, the program has rows of the user's,
    which a solution may stop satisfying when its loops are removed.
    """

    def __init__(
        self,
        run: Run,
        program: Program,
        flows: Flows,
        to_plan: Callable[[Ints], Plan],
        rules: Rules | None = None,
        customised: bool = False,
    ) -> None:
        self.run, self.program, self.flows = run, program, flows
        self.best_values: Floats | None = None
        self._to_plan, self._rules, self._customised = to_plan, rules, customised
        self._cutter = LoopCutter(flows)

    def prove(self, allowed: Bools | None = None, clock: Clock | None = None) -> Ending:
        """Search and raise the run's bound. `allowed` must keep every plan better than the best."""
        run = self.run
        if run.plan is not None and self.program.integer.sum() > len(self.flows.column):
            self.try_plan(run.plan)  # gives the other integers their values, for the warm start
        if allowed is not None and run.plan is not None:
            allowed = allowed | self.flows.used_by(run.plan)
        ending = self._solve(
            allowed, None, clock or run.clock, None, run.raise_bound, run.config.gap
        )
        if ending == "infeasible" and run.plan is not None:
            raise SolverError("the solver calls a model infeasible that has a checked plan")
        return ending

    def improve(
        self,
        allowed: Bools | None,
        required: Bools | None = None,
        clock: Clock | None = None,
        node_limit: int | None = None,
    ) -> Ending:
        """Search a part of the problem. The ending says nothing about the whole."""
        clock = clock or self.run.clock
        return self._solve(allowed, required, clock, node_limit, lambda bound: None, 0.0)

    def try_plan(self, plan: Plan) -> bool:
        """Offer a plan from elsewhere if the program accepts it, and say whether it does."""
        used = self.flows.used_by(plan)
        return used.sum() == len(plan.arc) and self.improve(used, used) == "solved"

    def _solve(
        self,
        allowed: Bools | None,
        required: Bools | None,
        clock: Clock,
        node_limit: int | None,
        on_bound: Callable[[float], object],
        gap: float,
    ) -> Ending:
        while True:
            outcome = self._solve_once(allowed, required, clock, node_limit, on_bound, gap)
            if outcome.status == "infeasible":
                return "infeasible"
            on_bound(outcome.bound)
            if outcome.values is None:
                return "stopped"
            if self._consider(outcome.values):
                self._close_rounding_gap(outcome.bound, on_bound)
                return outcome.status
            self._cut_off(outcome.values)
            if self.run.settled or clock.expired:
                return "stopped"

    def _solve_once(
        self,
        allowed: Bools | None,
        required: Bools | None,
        clock: Clock,
        node_limit: int | None,
        on_bound: Callable[[float], object],
        gap: float,
    ) -> Outcome:
        if clock.expired:
            return Outcome("stopped")
        columns = self.flows.column
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        if allowed is not None:
            upper[columns[~allowed]] = np.minimum(upper[columns[~allowed]], 0)
        if required is not None:
            lower[columns[required]] = 1
        if (lower > upper).any():
            return Outcome("infeasible")
        with clock.timing("build"):
            part = restrict(self.program, lower, upper)
        start = self._start(lower, upper)
        outcome = solve_program(
            part.program,
            self.run.config.model_copy(update={"gap": gap}),
            clock,
            start=None if start is None else start[part.columns],
            node_limit=node_limit,
            on_solution=lambda values: self._consider(part.expand(values)),
            on_bound=on_bound,
            enough=lambda: self.run.settled,
        )
        values = None if outcome.values is None else part.expand(outcome.values)
        return Outcome(outcome.status, values, outcome.bound)

    def _start(self, lower: Floats, upper: Floats) -> Floats | None:
        if self.run.plan is None:
            return None
        start = np.full(self.program.num_columns, np.nan)
        if self.best_values is not None:
            start[: len(self.best_values)] = self.best_values
        start[self.flows.column] = self.flows.used_by(self.run.plan)
        start = np.where(self.program.integer, np.round(start), np.nan)
        # A solver would fill in missing integers by a search whose bounds it reports as its own.
        incomplete = np.isnan(start[self.program.integer]).any()
        return None if incomplete or ((start < lower) | (start > upper)).any() else start

    def _consider(self, values: Floats) -> bool:
        """Offer the solution's plan if it is valid; say whether the solution needs no cut."""
        hops, leftovers = self.flows.paths(values)
        plan = self._to_plan(hops)
        if self._rules is not None and not self._rules.fits(plan):
            return False
        if self._customised and not self.program.survives_rounding(values):
            return False
        if not (leftovers and self._customised):
            objective = None if self.run.objective_sign is None else self._objective(values)
            if self.run.offer(plan, objective) or self._is_best_without_values(plan):
                self.best_values = None if leftovers else values
        return not leftovers

    def _is_best_without_values(self, plan: Plan) -> bool:
        best = self.run.plan
        if self.best_values is not None or best is None:
            return False
        return np.array_equal(plan.rows(), best.rows())

    def _objective(self, values: Floats) -> float:
        return float(self.program.cost @ self.program.rounded(values)) + self.program.offset

    def _close_rounding_gap(self, bound: float, on_bound: Callable[[float], object]) -> None:
        """Solvers stop when bound and objective differ by their absolute tolerance."""
        noise = 2 * FEASIBILITY_TOLERANCE * cost_unit(self.program)
        if self.run.cost - bound <= noise and not cost_doubt(self.program):
            on_bound(self.run.cost)

    def _cut_off(self, values: Floats) -> None:
        hops, leftovers = self.flows.paths(values)
        plan = self._to_plan(hops)
        if leftovers:
            self.program = self._cutter.cut(self.program, leftovers)
        if self._rules is not None and not self._rules.fits(plan):
            self.program = self.program.with_rows(self._cover_cuts(self._rules, plan, hops))
        elif not leftovers:
            raise SolverError(
                "the solver's solution breaks a constraint once its integers are rounded; "
                "use smaller coefficients, such as a tighter big M"
            )
        elif self._customised:
            self.try_plan(plan)

    def _cover_cuts(self, rules: Rules, plan: Plan, hops: Ints) -> Rows:
        """Forbid each set of hops that passes a limit by less than the solver can see."""
        rows = Rows()
        for epoch, row, *_ in rules.overloads(plan):
            members = rules.at(epoch).matrix[[row]].indices
            involved = (plan.epoch == epoch) & np.isin(rules.positions(plan), members)
            rows.put(rows.add(1, upper=involved.sum() - 1), self.flows.column[hops[involved]])
        return rows
