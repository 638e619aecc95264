"""RSP-1 by the relaxation kernel, rounding and local search, with the LP as its exact finish."""

from rsp.engine.bound.certificate import Certificate
from rsp.engine.bound.solver import Relaxation
from rsp.engine.problem import SingleProblem
from rsp.engine.search.annealing import LONGEST_SPAN, Tuning
from rsp.engine.search.routes import RouteSearch
from rsp.methods.lp.window import solve_window
from rsp.methods.run import Run

_DESCENT = Tuning(temperature=0.0, noise=0.01, reroutes=1.0)
_CELL_STEPS_PER_MOVE = 600  # for each arc; keeps the search to a part of the relaxation's time


def solve_single(problem: SingleProblem, run: Run) -> None:
    """Solve one demand to the run's gap. Without a penalty, every epoch must have a path."""
    solver = SingleSolver(problem, run)
    while not solver.exhausted and not run.clock.expired:
        solver.advance()
    finish_exactly(problem, run, solver.certificate)


def finish_exactly(problem: SingleProblem, run: Run, certificate: Certificate) -> None:
    """Close what gap is left, on the pairs that the certificate cannot rule out."""
    if not run.done:
        solve_window(problem, run, certificate.promising_pairs(0, run.cutoff))


class SingleSolver:
    """Has a plan from the start, and improves plan and bound a round at a time."""

    def __init__(self, problem: SingleProblem, run: Run) -> None:
        self.run = run
        run.algorithm = "kernel"
        self._relaxation = Relaxation([problem], [problem.up], run.config.threads)
        self._search = RouteSearch([problem], run.config.seed)
        self.cells = self._relaxation.cells
        span = 1 + min(problem.network.num_epochs, LONGEST_SPAN) // 50
        self._cell_steps_per_move = _CELL_STEPS_PER_MOVE * max(1, problem.network.num_arcs) * span
        self._find_plan(moves=0)
        run.raise_bound(self._relaxation.bound)

    @property
    def certificate(self) -> Certificate:
        return self._relaxation.certificate

    @property
    def exhausted(self) -> bool:
        """Whether more rounds are of no use."""
        return self.run.settled or self._relaxation.converged

    def advance(self) -> None:
        steps = self._relaxation.advance(self.run.clock)
        self.run.raise_bound(self._relaxation.bound)
        if not self.run.done:
            self._find_plan(moves=steps * self.cells // self._cell_steps_per_move)

    def _find_plan(self, moves: int) -> None:
        search, run = self._search, self.run
        search.start_from_flows([self._relaxation.use(0)])
        search.anneal(_DESCENT, moves if search.cost > run.bound + run.tolerance else 0, run.clock)
        if run.plan is None or search.best_cost < run.cost - run.tolerance:
            run.offer(search.best_plan())
