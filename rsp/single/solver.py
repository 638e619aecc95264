"""RSP-1 by the relaxation kernel, rounding and local search, with the LP as its exact finish."""

from rsp.network import Bools
from rsp.relaxation.certificate import Certificate
from rsp.relaxation.solver import Relaxation
from rsp.run import Run
from rsp.search.annealing import Tuning
from rsp.search.routes import RouteSearch
from rsp.single.problem import SingleProblem
from rsp.single.window import solve_window

_POLISH = Tuning(
    temperature=0.0,
    noise=0.01,
    moves_per_update=10**9,
    growth=1.0,
    decay=1.0,
    least_weight=0.0,
    most_weight=0.0,
    reroutes=1.0,
)
_CELL_STEPS_PER_MOVE = 60  # per arc: keeps the search to a fraction of the relaxation's time
_MOST_STEPS = 30_000
_CONVERGED = 2e-4


def solve_single(problem: SingleProblem, run: Run) -> None:
    """Solve one demand to the run's gap."""
    SingleSolver(problem, run).solve()


class SingleSolver:
    """Can be advanced a round at a time, so that several demands can share the clock."""

    def __init__(self, problem: SingleProblem, run: Run) -> None:
        self.problem, self.run = problem, run
        run.algorithm = "kernel"
        self._relaxation = Relaxation([problem], [problem.up], run.config.threads)
        self._search = RouteSearch([problem], run.config.seed)
        self._rounds_converged = 0
        self._find_plan(moves=0)
        run.raise_bound(self._relaxation.bound)

    @property
    def certificate(self) -> Certificate:
        return self._relaxation.certificate

    @property
    def exhausted(self) -> bool:
        """Whether more rounds are of no use."""
        stalled = self._rounds_converged >= 3 or self._relaxation.steps_taken > _MOST_STEPS
        return stalled or self.run.done

    def solve(self) -> None:
        while not self.exhausted:
            self.advance()
        self.finish()

    def advance(self) -> None:
        relaxation, run = self._relaxation, self.run
        steps_before = relaxation.steps_taken
        relaxation.advance(run.clock)
        run.raise_bound(relaxation.bound)
        if run.done:
            return
        work = (relaxation.steps_taken - steps_before) * relaxation.cells
        self._find_plan(moves=work // (_CELL_STEPS_PER_MOVE * 10 * len(self.problem.up) + 1))
        if not run.done and relaxation.steps_taken > 200:
            apart = abs(relaxation.primal_cost() - relaxation.bound)
            converged = apart <= _CONVERGED * abs(relaxation.bound)
            self._rounds_converged = self._rounds_converged + 1 if converged else 0

    def finish(self) -> None:
        """Close what gap is left on the pairs that the bound cannot rule out."""
        if not self.run.done:
            solve_window(self.problem, self.run, self.promising_pairs(self.run.cutoff))

    def promising_pairs(self, cutoff: float) -> Bools:
        """[arc, epoch]: the pairs that a plan costing at most `cutoff` might use."""
        return self.certificate.bound + self.certificate.extra_cost(0) <= cutoff

    def _find_plan(self, moves: int) -> None:
        search, run = self._search, self.run
        search.start_from_flows([self._relaxation.use(0)])
        if search.cost <= run.bound + run.tolerance:
            moves = 0
        search.anneal(_POLISH, moves, run.clock)
        if search.best_cost < run.cost - run.tolerance or run.plan is None:
            run.offer(search.best_plan())
