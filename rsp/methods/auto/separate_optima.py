"""All demands' RSP-1 problems, sharing the clock so that each has a plan early."""

import numpy as np

from rsp.data.network import Bools, Floats
from rsp.data.plan import Plan
from rsp.data.rules import Rules
from rsp.engine.bound.certificate import Certificate
from rsp.engine.problem import SingleProblem
from rsp.methods.auto.single_flow import SingleSolver, finish_exactly
from rsp.methods.lp.separate import combine, own_bound
from rsp.methods.run import Run
from rsp.solvers.clock import Clock

_MOST_CELLS_KEPT = 60_000_000  # about a gigabyte of unfinished relaxations


class SeparateOptima:
    def __init__(self, run: Run, rules: Rules, problems: list[SingleProblem]) -> None:
        self._run, self._rules = run, rules
        self.problems = problems
        self._parts = [run.part(demand=problem.demand) for problem in self.problems]
        self._solvers: dict[int, SingleSolver] = {}
        self._certificates: dict[int, Certificate] = {}
        self._unfinished = list(range(len(self.problems)))
        self.plan: Plan | None = None
        if len(self._parts) == 1:
            self._parts[0].on_progress = lambda _: self._combine()
        for demand in self._unfinished:
            run.clock.stop_if_expired()
            self._put_aside(demand, self._solver(demand))
        self._combine()

    def advance(self, clock: Clock) -> None:
        """Iterate on every demand, each with its share of the time, until none gains by more."""
        while self._unfinished and not clock.expired and not self._run.done:
            waiting, self._unfinished = self._unfinished, []
            for turn, demand in enumerate(waiting):
                if clock.expired:
                    self._unfinished = waiting[turn:] + self._unfinished
                    break
                self._parts[demand].clock = clock.share(min(1, 2 / (len(waiting) - turn)))
                solver = self._solver(demand)
                while not solver.exhausted and not solver.run.clock.expired:
                    solver.advance()
                if not solver.exhausted:
                    self._unfinished.append(demand)
                self._put_aside(demand, solver)
            self._combine()

    def finish(self, clock: Clock) -> None:
        """Close the gaps that the kernel left, by the LP and branch and bound."""
        stalled = set(range(len(self._parts))) - set(self._unfinished)
        open_parts = [demand for demand in sorted(stalled) if not self._parts[demand].settled]
        for turn, demand in enumerate(open_parts):
            if self._run.done or clock.expired:
                return
            part = self._parts[demand]
            part.clock = clock.share(1 / (len(open_parts) - turn))
            finish_exactly(self.problems[demand], part, self._certificates[demand])
            self._combine()

    def promising_pairs(self, cutoff: float) -> list[Bools]:
        """[demand][arc, epoch]: what a joint plan costing at most `cutoff` might use."""
        bounds = [own_bound(part) for part in self._parts]
        return [
            self._certificates[demand].promising_pairs(0, cutoff - (sum(bounds) - bound))
            for demand, bound in enumerate(bounds)
        ]

    def potential(self) -> Floats:
        """The demands' best potentials, one block after another."""
        return np.vstack([self._certificates[d].potential for d in range(len(self.problems))])

    def _solver(self, demand: int) -> SingleSolver:
        kept = self._solvers.pop(demand, None)
        return kept or SingleSolver(self.problems[demand], self._parts[demand])

    def _put_aside(self, demand: int, solver: SingleSolver) -> None:
        earlier = self._certificates.get(demand, solver.certificate)
        self._certificates[demand] = max(solver.certificate, earlier, key=lambda c: c.bound)
        room = not self._solvers or len(self._solvers) * solver.cells < _MOST_CELLS_KEPT
        if room and not solver.exhausted:
            self._solvers[demand] = solver

    def _combine(self) -> None:
        self.plan = combine(self._run, self._rules, self._parts)
