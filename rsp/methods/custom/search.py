"""The `auto` method on a model that the user may have changed."""

import math
from functools import cached_property

import numpy as np

from rsp.data.network import Floats, Ints
from rsp.data.plan import Plan
from rsp.data.rules import Rules
from rsp.methods.auto.corridor import search_corridor
from rsp.methods.auto.feasibility import EpochFeasibility
from rsp.methods.auto.joint_search import JointSearch
from rsp.methods.auto.solve import close_gap
from rsp.methods.custom.bisection import bisect_budget
from rsp.methods.custom.conflicts import Conflicts
from rsp.methods.custom.refutation import Refutation
from rsp.methods.custom.task import CustomTask
from rsp.methods.run import Run
from rsp.model.compiled import CompiledModel
from rsp.solvers.clock import Clock

_SMALL_MODEL = 1500  # route variables; the solver is best left alone with it
_BISECTION_SHARE = 0.7  # of the time


class CustomSearch:
    def __init__(self, run: Run, rules: Rules, compiled: CompiledModel) -> None:
        self._run, self._compiled = run, compiled
        self._task = CustomTask(run, rules, compiled)

    @property
    def best_values(self) -> Floats | None:
        return self._task.best_values

    def try_plan(self, plan: Plan) -> bool:
        return self._task.offer(plan)

    def solve(self) -> bool:
        """Returns whether the model was proved infeasible, without an explanation yet."""
        run, task = self._run, self._task
        if task.is_hopeless and run.plan is None:
            run.algorithm = "connectivity"
            return True
        is_small = len(self._compiled.flows.column) <= _SMALL_MODEL
        if task.is_hopeless or is_small or not task.problem.wanted.any():
            return self._solve_whole(run.clock)
        joint = JointSearch(task)
        feasibility = EpochFeasibility(run, task.rules)
        feasibility.look_for_bottleneck(joint.separate.plan, run.clock.share(0.1), cuts_only=True)
        if not run.done:
            joint.start()
        effort, refutation = 1, Refutation(task)
        while run.plan is None and not run.done:
            feasibility.look_for_bottleneck(joint.repair.closest_plan, run.clock.share(0.2))
            if not run.done and refutation.succeeds(run.clock.share(0.3), effort):
                return True
            joint.improve(run.clock.share(0.3), 2 * effort, until_plan=True)
            attempt = joint.repair.closest_plan
            if run.plan is None and not run.done:
                self._conflicts.refute(
                    self._broken_rows(attempt), run.clock.share(0.3), 20 * effort**2
                )
            if run.plan is None and not run.done and effort > 1:
                if search_corridor(task, joint, run.clock.share(0.4)) == "infeasible":
                    return True
                if run.clock.remaining == math.inf:
                    return False
            effort *= 3
        bisect_budget(task, joint, run.clock.share(_BISECTION_SHARE))
        close_gap(task, joint)
        return False

    def _solve_whole(self, clock: Clock) -> bool:
        search = self._task.whole_search(self._run)
        self._run.algorithm = "branch-and-bound"
        try:
            return search.prove(clock=clock) == "infeasible"
        finally:
            self._task.keep_values(search)

    @cached_property
    def _conflicts(self) -> Conflicts:
        return Conflicts(self._run, self._compiled, self._task.cuts_on_model())

    def _broken_rows(self, attempt: Plan | None) -> Ints | None:
        """The user's rows that a plan breaks, or might; None if that says nothing."""
        users = self._compiled.users
        if attempt is None or (values := self._compiled.values_of(attempt)) is None:
            return None
        activity = users.matrix @ values
        rows = np.flatnonzero(~((users.row_lower <= activity) & (activity <= users.row_upper)))
        return rows if len(rows) else None
